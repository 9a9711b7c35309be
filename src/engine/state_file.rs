//! Saves a [`Store`] as Parquet and loads it again. `docs/production.md` describes the format.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::{Buf, BufMut, Bytes};
use parquet::column::reader::ColumnReader;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use xxhash_rust::xxh3::Xxh3;

use super::key::Key;
use super::plan::Plan;
use super::store::{Series, Setup, Store};
use super::track::{LAST_STEP, Memory, Progress};
use crate::error::{Error, Result};
use crate::models::Prior;

const FORMAT_VERSION: u64 = 1;
const SETTINGS_KEY: &str = "polars_viking.settings";
const VERSION_KEY: &str = "polars_viking.format_version";
const CHECKSUM_KEY: &str = "polars_viking.checksum";
/// Stands in for the checksum while that is computed.
const BLANK_CHECKSUM: &str = "00000000000000000000000000000000";
const SCHEMA: &str = "message state { required binary key (STRING); required binary state; }";
/// Two times, four counts and two flags.
const PROGRESS_BYTES: usize = 2 * 16 + 4 * 8 + 2;
const BYTES_PER_WRITE: usize = 1 << 18;

const FOREIGN: &str = "it is truncated, or is not a file that Forecaster.save wrote";
const ALTERED: &str = "it was altered or damaged after it was saved; restore it from a copy";

impl Store {
    /// Writes beside `path` and then renames, so that `path` is always a whole file.
    pub fn save(&self, path: &Path) -> Result<()> {
        self.replace_file(path).map_err(|source| Error::Io { path: path.into(), source })
    }

    fn replace_file(&self, path: &Path) -> io::Result<()> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        let create =
            |draft: &Path| File::options().read(true).write(true).create_new(true).open(draft);
        let mut draft =
            tempfile::Builder::new().prefix(".polars-viking-").make_in(folder, create)?;
        if let Ok(existing) = path.metadata() {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        self.write_parquet(draft.as_file_mut()).map_err(io::Error::other)?;
        draft.as_file().sync_all()?;
        draft.persist(&path)?;
        // Makes the rename survive a power cut, on systems that can sync a folder.
        _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn write_parquet(&self, file: &mut File) -> std::result::Result<(), ParquetError> {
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
        let (schema, mut hasher) = (Arc::new(parse_message_type(SCHEMA)?), Xxh3::new());
        let hashing = Hashing { file, hasher: &mut hasher };
        let mut writer = SerializedFileWriter::new(hashing, schema, Arc::new(properties.build()))?;
        let mut group = writer.next_row_group()?;
        let encoders: [fn(&Series) -> ByteArray; 2] =
            [|(key, _)| key.text().into(), |(_, memory)| encode(memory).into()];
        let series_bytes = self.series.first().map_or(1, |(_, memory)| 8 * memory.state.len());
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

        let (start, footer) = read_footer(file)?.ok_or_else(|| io::Error::other(FOREIGN))?;
        let place = find_value(&footer, CHECKSUM_KEY).ok_or_else(|| io::Error::other(FOREIGN))?;
        file.seek(SeekFrom::Start(start + place.start as u64))?;
        Ok(file.write_all(format!("{:032x}", hasher.digest128()).as_bytes())?)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let refuse = |problem: String| Error::StateFile { path: path.into(), problem };
        let bytes =
            read_verified(path).map_err(|source| Error::Io { path: path.into(), source })?;
        let (setup, series) =
            parse(bytes.map_err(refuse)?).ok_or_else(|| refuse(ALTERED.into()))?;
        let store =
            Self::from_parts(setup, series).and_then(|store| Ok((store.is_sound()?, store)));
        match store {
            Ok((true, store)) => Ok(store),
            Ok(_) => Err(refuse(ALTERED.into())),
            Err(error) => Err(refuse(format!("{ALTERED} ({error})"))),
        }
    }

    fn is_sound(&self) -> Result<bool> {
        if self.series.is_empty() {
            return Ok(true);
        }
        let plan = Plan::from_names(&self.setup.options, &self.setup.columns)?;
        let length = plan.filter().start(&Prior::default()).len();
        Ok(self.series.iter().all(|(_, Memory { progress, state })| {
            state.len() == length
                && (1..=LAST_STEP).contains(&progress.last_step)
                && (0..=progress.last_step).contains(&progress.learned_step)
                && progress.observed <= progress.learned_step as u64
        }))
    }
}

struct Hashing<'a> {
    file: &'a mut File,
    hasher: &'a mut Xxh3,
}

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|written| self.hasher.update(&bytes[..*written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The file's bytes if its version and checksum are right, or else what is wrong.
///
/// Both are read straight from the footer, so that no parser ever sees a damaged file.
fn read_verified(path: &Path) -> io::Result<std::result::Result<Bytes, String>> {
    let mut file = File::open(path)?;
    let Some((start, footer)) = read_footer(&mut file)? else { return Ok(Err(FOREIGN.into())) };
    let Some(version) = find_value(&footer, VERSION_KEY) else { return Ok(Err(FOREIGN.into())) };
    match String::from_utf8_lossy(&footer[version]).parse::<u64>() {
        Ok(FORMAT_VERSION) => {}
        Ok(version) if version > FORMAT_VERSION => {
            return Ok(Err(format!(
                "it has format version {version}, newer than this release's {FORMAT_VERSION}; \
                 upgrade polars-viking"
            )));
        }
        _ => return Ok(Err(ALTERED.into())),
    }
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    let place =
        find_value(&footer, CHECKSUM_KEY).filter(|place| place.len() == BLANK_CHECKSUM.len());
    let is_intact = place.is_some_and(|place| {
        let in_file = start as usize + place.start..start as usize + place.end;
        bytes.get_mut(in_file).map(|slot| slot.copy_from_slice(BLANK_CHECKSUM.as_bytes())).is_some()
            && format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&bytes)).as_bytes() == &footer[place]
    });
    Ok(if is_intact { Ok(bytes.into()) } else { Err(ALTERED.into()) })
}

/// A Parquet file's metadata, and where it starts.
fn read_footer(file: &mut File) -> io::Result<Option<(u64, Vec<u8>)>> {
    let Some(end) = file.metadata()?.len().checked_sub(8) else { return Ok(None) };
    let mut trailer = [0; 8];
    file.seek(SeekFrom::Start(end))?;
    file.read_exact(&mut trailer)?;
    let length = (&trailer[..]).get_u32_le();
    let Some(start) = end.checked_sub(length.into()).filter(|_| trailer.ends_with(b"PAR1")) else {
        return Ok(None);
    };
    let mut footer = vec![0; length as usize];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut footer)?;
    Ok(Some((start, footer)))
}

/// In Thrift's encoding, a short value follows its key after a marker and a length.
fn find_value(footer: &[u8], key: &str) -> Option<Range<usize>> {
    let marker =
        footer.windows(key.len()).rposition(|window| window == key.as_bytes())? + key.len();
    let value = marker + 2..marker + 2 + usize::from(*footer.get(marker + 1)?);
    (value.end <= footer.len()).then_some(value)
}

/// `None` only for a file that was altered and then given a right checksum again.
fn parse(bytes: Bytes) -> Option<(Setup, Vec<Series>)> {
    // The Parquet reader trusts some of what it reads, and asserts the rest.
    std::panic::catch_unwind(|| read_parquet(bytes)).ok().flatten()
}

fn read_parquet(bytes: Bytes) -> Option<(Setup, Vec<Series>)> {
    let reader = SerializedFileReader::new(bytes).ok()?;
    let metadata = reader.metadata().file_metadata().key_value_metadata()?;
    let settings = metadata.iter().find(|entry| entry.key == SETTINGS_KEY)?.value.as_ref()?;
    let group = reader.get_row_group(0).ok().filter(|group| group.num_columns() == 2)?;
    let [keys, states] = [0, 1].map(|column| {
        let chunk = group.metadata().column(column);
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        if start < 0 || chunk.compressed_size() < 0 {
            return None;
        }
        let ColumnReader::ByteArrayColumnReader(mut column) =
            group.get_column_reader(column).ok()?
        else {
            return None;
        };
        let mut values = Vec::new();
        while column.read_records(4096, None, None, &mut values).ok()?.0 > 0 {}
        Some(values)
    });
    let (keys, states) = keys.zip(states).filter(|(keys, states)| keys.len() == states.len())?;
    let series = keys.iter().zip(&states).map(|(key, state)| {
        Some((Key::from_text(key.as_utf8().ok()?.into()), decode(state.data())?))
    });
    Some((serde_json::from_str(settings).ok()?, series.collect::<Option<_>>()?))
}

fn encode(Memory { progress, state }: &Memory) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(PROGRESS_BYTES + 8 * state.len());
    bytes.put_i128_le(progress.first_time);
    bytes.put_i128_le(progress.last_time);
    bytes.put_i64_le(progress.last_step);
    bytes.put_i64_le(progress.learned_step);
    bytes.put_u64_le(progress.observed);
    bytes.put_u64_le(progress.random_words);
    bytes.put_u8(progress.break_pending.into());
    bytes.put_u8(progress.diverged.into());
    bytes.extend(state.iter().flat_map(|number| number.to_le_bytes()));
    bytes
}

fn decode(bytes: &[u8]) -> Option<Memory> {
    let (mut head, state) = bytes.split_at_checked(PROGRESS_BYTES)?;
    let progress = Progress {
        first_time: head.get_i128_le(),
        last_time: head.get_i128_le(),
        last_step: head.get_i64_le(),
        learned_step: head.get_i64_le(),
        observed: head.get_u64_le(),
        random_words: head.get_u64_le(),
        break_pending: head.get_u8() != 0,
        diverged: head.get_u8() != 0,
    };
    let (numbers, []) = state.as_chunks() else { return None };
    Some(Memory { progress, state: numbers.iter().copied().map(f64::from_le_bytes).collect() })
}
