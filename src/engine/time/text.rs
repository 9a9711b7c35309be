//! Times as text that starts with the year: ISO 8601, or the like with slashes.

use jiff::civil::{ISOWeekDate, Weekday};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

#[cfg(feature = "state-file")]
use super::calendar::to_civil;
use super::calendar::{SECOND, Time, from_civil};
use super::wall_clock::Moment;
use crate::engine::table::{Cell, Column, Kind};
use crate::error::{Error, Result};

pub struct TextTimes {
    pub kind: Kind,
    pub times: Vec<Time>,
    /// Empty if the text has none.
    pub offsets: Vec<i32>,
    /// The text that tells most about how the others are written.
    pub example: Option<String>,
}

impl TextTimes {
    pub fn read(column: &dyn Column, null: Time) -> Result<Self> {
        let (mut moments, mut unreadable) = (Vec::with_capacity(column.len()), None);
        let (mut with_offset, mut without_offset, mut has_clock) = (None, None, false);
        let mut example: Option<(_, &[u8])> = None;
        column.for_each(&mut |cell| match cell {
            _ if unreadable.is_some() => {}
            Cell::Bytes(text) => match parse(text.trim_ascii()) {
                Some(Parsed { moment, has_offset, is_date }) => {
                    moments.push(moment);
                    has_clock |= !is_date;
                    if has_offset { &mut with_offset } else { &mut without_offset }.replace(text);
                    let bare = text.trim_ascii();
                    let detail = (!is_date, drops_zeros(bare), bare.len());
                    if example.is_none_or(|(most, _)| detail >= most) {
                        example = Some((detail, text));
                    }
                }
                None => unreadable = Some(text),
            },
            _ => moments.push(null.into()),
        });
        let name = column.header().name;
        let show = |text| format!("{:?}", String::from_utf8_lossy(text));
        if let Some(text) = unreadable {
            let problem = format!(
                "holds {}, which is not ISO 8601 (like 2010-02-05) or 2010/02/05, and would sort \
                 wrongly as text; parse it with .str.to_date(format) or .str.to_datetime(format), \
                 or cast it to a number",
                show(text)
            );
            return Err(Error::column(&name, problem));
        }
        if let (Some(with), Some(without)) = (with_offset, without_offset) {
            let (with, without) = (show(with), show(without));
            let problem =
                format!("holds {with} and {without}; give every time a UTC offset, or none");
            return Err(Error::column(&name, problem));
        }
        let zone = with_offset.map(|_| "UTC".to_owned());
        let with_offsets = moments.iter().filter(|_| zone.is_some());
        Ok(Self {
            offsets: with_offsets.map(|moment| moment.offset).collect(),
            kind: if has_clock { Kind::Datetime { tick_nanos: 1000, zone } } else { Kind::Date },
            times: moments.iter().map(|moment| moment.time).collect(),
            example: example.map(|(_, text)| String::from_utf8_lossy(text).into()),
        })
    }
}

struct Parsed {
    moment: Moment,
    has_offset: bool,
    is_date: bool,
}

fn parse(text: &[u8]) -> Option<Parsed> {
    match text {
        [_, _, _, _, b'/', ..] => return parse(&without_slashes(text)),
        [_, _, _, _, b'-', _, _] => return parse(&[text, b"-01"].concat()),
        [_, _, _, _, b'-', b'W', ..] => return parse(&without_week(text)?),
        _ => {}
    }
    let pieces = Pieces::parse(text).ok()?;
    let wall = from_civil(pieces.date().to_datetime(pieces.time().unwrap_or_default()));
    let written = pieces.to_numeric_offset();
    let offset = written.map_or(0, Offset::seconds);
    Some(Parsed {
        moment: Moment { time: wall - Time::from(offset) * SECOND, offset },
        has_offset: written.is_some(),
        is_date: pieces.time().is_none(),
    })
}

/// Makes `2024/1/5 9:00` into `2024-01-05 09:00`.
fn without_slashes(text: &[u8]) -> Vec<u8> {
    let mut iso = Vec::with_capacity(text.len() + 3);
    for (place, run) in runs(text).enumerate() {
        match run {
            b"/" if place < 4 => iso.push(b'-'),
            [digit @ b'0'..=b'9'] if place <= 6 => iso.extend([b'0', *digit]),
            _ => iso.extend(run),
        }
    }
    iso
}

/// Makes `2024-W01-2` into `2024-01-02`. A week without a day stands for its Monday.
fn without_week(text: &[u8]) -> Option<Vec<u8>> {
    let number = |place| str::from_utf8(text.get(place)?).ok()?.parse::<i16>().ok();
    let (day, rest) = match text.get(8..)? {
        [] => (1, &[][..]),
        [b'-', _, rest @ ..] => (number(9..10)?, rest),
        _ => return None,
    };
    let weekday = Weekday::from_monday_one_offset(day as i8).ok()?;
    let date = ISOWeekDate::new(number(0..4)?, number(6..8)? as i8, weekday).ok()?.date();
    Some([date.to_string().as_bytes(), rest].concat())
}

/// Digits, and what lies between them, in turn.
fn runs(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
}

/// Whether a month, a day or an hour has one digit.
fn drops_zeros(text: &[u8]) -> bool {
    text.get(4) == Some(&b'/') && runs(text).step_by(2).take(4).any(|run| run.len() == 1)
}

/// `moment`, laid out as `example` is. `None` if that has no room for all of it.
#[cfg(feature = "state-file")]
pub fn write_like(example: &str, moment: Moment) -> Option<String> {
    let civil = to_civil(moment.time + Time::from(moment.offset) * SECOND)?;
    let example = example.trim_ascii();
    let is_by_week = example.get(4..6) == Some("-W");
    let layout = if is_by_week { "%G%V%u%H%M%S%9f" } else { "%Y%m%d%H%M%S%9f" };
    let all_digits = civil.strftime(layout).to_string();
    let clock_start = example.find(['T', 't', ' ']).unwrap_or(example.len());
    let offset_start = example[clock_start..].find(['+', '-']).map(|place| clock_start + place);
    let (local, offset) = example.split_at(offset_start.unwrap_or(example.len()));

    let (mut digits, mut text) = (all_digits.as_str(), String::new());
    let drops_zeros = drops_zeros(example.as_bytes());
    for (place, run) in runs(local.as_bytes()).enumerate() {
        if !run[0].is_ascii_digit() {
            text += str::from_utf8(run).ok()?;
            continue;
        }
        let may_be_short = drops_zeros && (2..=6).contains(&place);
        let number;
        (number, digits) = digits.split_at_checked(if may_be_short { 2 } else { run.len() })?;
        text += number.strip_prefix('0').filter(|_| may_be_short).unwrap_or(number);
    }
    if !offset.is_empty() {
        let seconds = moment.offset.unsigned_abs();
        let digits = format!("{:02}{:02}{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        let mut digits = digits.chars();
        text.push(if moment.offset < 0 { '-' } else { '+' });
        let fill =
            |old: char| if old.is_ascii_digit() { digits.next().unwrap_or(old) } else { old };
        text.extend(offset[1..].chars().map(fill));
    }
    (parse(text.as_bytes())?.moment.time == moment.time).then_some(text)
}
