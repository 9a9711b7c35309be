//! Saves a [`Store`] as Parquet and loads it again. `docs/production.md` describes the format.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{ChunkReader, FileReader, RowGroupReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::checksum::{BLANK_CHECKSUM, CHECKSUM_KEY, ChecksumWriter, Footer};
use super::record::{self, FORMAT_VERSION};
use super::replace::replace_file;
use super::store::{LISTED_BYTES, SavedSeries, Setup, Store};
use crate::engine::table::Key;
use crate::error::{Error, Result};
use crate::room;

const SETTINGS_KEY: &str = "polars_viking.settings";
const VERSION_KEY: &str = "polars_viking.format_version";
const SCHEMA: &str = "message state { required binary key (STRING); required binary state; }";
const BYTES_PER_WRITE: usize = 1 << 18;
/// Each holds on to its page of the file, which may be megabytes.
const SERIES_PER_READ: usize = 8;

const FOREIGN: &str = "it is truncated, or is not a file that Forecaster.save wrote";
const ALTERED: &str = "it was altered or damaged after it was saved; restore it from a copy";
/// What errors call a file that has no path.
const STREAM: &str = "<stream>";

/// A value, or what is wrong with the file.
type Verdict<T> = std::result::Result<T, String>;

impl Store {
    /// `path` is always a whole file, the old one or the new one.
    pub fn save(&self, path: &Path) -> Result<()> {
        replace_file(path, |file| self.write_parquet(file).map_err(io::Error::other))
            .map_err(|source| Error::Io { path: path.into(), source })
    }

    /// What [`Self::save`] would write.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.claim_room(1)?;
        // Growing by doubling could take twice the room.
        let mut file = Cursor::new(Vec::with_capacity(self.bytes() + BYTES_PER_WRITE));
        self.write_parquet(&mut file).map_err(|error| stream_error(io::Error::other(error)))?;
        Ok(file.into_inner())
    }

    fn write_parquet(
        &self,
        file: &mut (impl Read + Write + Seek + Send),
    ) -> std::result::Result<(), ParquetError> {
        let settings = serde_json::to_string(&self.setup).map_err(io::Error::other)?;
        let metadata = [
            (SETTINGS_KEY, settings),
            (VERSION_KEY, FORMAT_VERSION.to_string()),
            (CHECKSUM_KEY, BLANK_CHECKSUM.into()),
        ];
        let properties = WriterProperties::builder()
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_key_value_metadata(Some(
                metadata.map(|(key, value)| KeyValue::new(key.into(), value)).into(),
            ));
        let (schema, mut checksummed) =
            (Arc::new(parse_message_type(SCHEMA)?), ChecksumWriter::new(file));
        let mut writer =
            SerializedFileWriter::new(&mut checksummed, schema, Arc::new(properties.build()))?;
        let mut group = writer.next_row_group()?;
        let encoders: [fn(&SavedSeries) -> ByteArray; 2] =
            [|(key, _)| key.text().into(), |(_, memory)| record::encode(memory).into()];
        let series_bytes = self.series.iter().map(|(_, memory)| memory.bytes()).max().unwrap_or(1);
        for encoder in encoders {
            let mut column = group.next_column()?.ok_or_else(|| io::Error::other(SCHEMA))?;
            for chunk in self.series.chunks(BYTES_PER_WRITE.div_ceil(series_bytes)) {
                let values: Vec<_> = chunk.iter().map(encoder).collect();
                column.typed::<ByteArrayType>().write_batch(&values, None, None)?;
            }
            column.close()?;
        }
        group.close()?;
        writer.close()?;
        Ok(checksummed.fill_in_checksum()?)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let unusable = |source| Error::Io { path: path.into(), source };
        let mut file = File::open(path).map_err(unusable)?;
        let version = verified_version(&mut file).map_err(unusable)?;
        Self::parse(file, version, path)
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let version = verified_version(&mut Cursor::new(&bytes)).map_err(stream_error)?;
        Self::parse(Bytes::from(bytes), version, STREAM.as_ref())
    }

    /// Past the version, only a file that was altered and given a right checksum is refused.
    fn parse(file: impl ChunkReader + 'static, version: Verdict<u64>, path: &Path) -> Result<Self> {
        let refuse = |problem| Error::StateFile { path: path.into(), problem };
        let (version, length, altered) =
            (version.map_err(refuse)?, file.len(), || refuse(ALTERED.into()));
        let reader = guarded(|| SerializedFileReader::new(file).ok()).ok_or_else(altered)?;
        let count = (reader.metadata().file_metadata().num_rows() as u64).min(length);
        claim_room_to_load(length.saturating_add(count.saturating_mul(LISTED_BYTES as u64)))?;
        let (setup, mut series) =
            guarded(|| read_parquet(&reader, length, version)).ok_or_else(altered)?;
        match record::bring_up_to_date(&setup, &mut series, version) {
            Ok(true) => Self::from_parts(setup, series),
            Ok(false) => return Err(altered()),
            Err(error @ Error::Memory { .. }) => return Err(error),
            Err(error) => Err(error),
        }
        .map_err(|error| refuse(format!("{ALTERED} ({error})")))
    }
}

/// The Parquet reader trusts some of what it reads, and asserts the rest.
fn guarded<T>(read: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(read)).ok().flatten()
}

pub fn stream_error(source: io::Error) -> Error {
    Error::Io { path: STREAM.into(), source }
}

/// The series take about as much memory as their file.
pub fn claim_room_to_load(file_length: u64) -> Result<()> {
    room::claim(file_length.try_into().unwrap_or(usize::MAX), || "the saved state".into())
}

/// The format version, if this release knows it and the checksum is right.
fn verified_version(file: &mut (impl Read + Seek)) -> io::Result<Verdict<u64>> {
    let Some(footer) = Footer::read(file)? else { return Ok(Err(FOREIGN.into())) };
    let Some(version) = footer.value(VERSION_KEY) else { return Ok(Err(FOREIGN.into())) };
    Ok(match String::from_utf8_lossy(version).parse::<u64>() {
        Ok(version @ 1..=FORMAT_VERSION) if footer.vouches_for(file)? => Ok(version),
        Ok(version) if version > FORMAT_VERSION => Err(format!(
            "it has format version {version}, newer than this release's {FORMAT_VERSION}; \
             upgrade polars-viking"
        )),
        _ => Err(ALTERED.into()),
    })
}

fn read_parquet(
    reader: &dyn FileReader,
    file_length: u64,
    version: u64,
) -> Option<(Setup, Vec<SavedSeries>)> {
    let file_length = i64::try_from(file_length).ok()?;
    let metadata = reader.metadata().file_metadata().key_value_metadata()?;
    let settings = metadata.iter().find(|entry| entry.key == SETTINGS_KEY)?.value.as_ref()?;
    let group = reader.get_row_group(0).ok().filter(|group| group.num_columns() == 2)?;
    // The reader allocates up to the size that a column claims.
    let lies_in_file = group.metadata().columns().iter().all(|chunk| {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        start >= 0 && (0..=file_length).contains(&chunk.compressed_size())
    });
    if !lies_in_file {
        return None;
    }
    let keys = read_column(&*group, 0, |key| Some(Key::from_text(key.as_utf8().ok()?.into())))?;
    let memories = read_column(&*group, 1, |state| record::decode(state.data(), version))?;
    let series = (keys.len() == memories.len()).then(|| keys.into_iter().zip(memories).collect());
    serde_json::from_str(settings).ok().zip(series)
}

/// Converts a few values at a time, so that the file is never in memory beside the state.
fn read_column<T>(
    group: &dyn RowGroupReader,
    column: usize,
    convert: impl Fn(ByteArray) -> Option<T>,
) -> Option<Vec<T>> {
    let ColumnReader::ByteArrayColumnReader(mut column) = group.get_column_reader(column).ok()?
    else {
        return None;
    };
    let (mut values, mut converted) = (Vec::new(), Vec::new());
    while column.read_records(SERIES_PER_READ, None, None, &mut values).ok()?.0 > 0 {
        for value in values.drain(..) {
            converted.push(convert(value)?);
        }
    }
    Some(converted)
}
