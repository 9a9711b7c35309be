//! A table's columns in their parts, and the types that each part accepts.

use super::column::{Cell, Column, Header, Kind};
use super::roles::Roles;
use crate::error::{Error, Result};

/// Columns of one length.
pub type Inputs = Roles<Box<dyn Column>>;

impl<T> Roles<T> {
    pub fn try_map<U, E>(
        &self,
        convert: impl Fn(&T) -> std::result::Result<U, E>,
    ) -> std::result::Result<Roles<U>, E> {
        let all = |items: &[T]| items.iter().map(&convert).collect::<std::result::Result<_, E>>();
        Ok(Roles {
            target: convert(&self.target)?,
            features: all(&self.features)?,
            by: all(&self.by)?,
            order_by: self.order_by.as_ref().map(&convert).transpose()?,
            breaks: self.breaks.as_ref().map(&convert).transpose()?,
            noise_variance: self.noise_variance.as_ref().map(&convert).transpose()?,
            drift_variances: all(&self.drift_variances)?,
            past_only: all(&self.past_only)?,
            terms: self.terms.clone(),
            levels: self.levels.clone(),
        })
    }

    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Roles<U> {
        let Ok(roles) = self.try_map(|item| Ok::<U, std::convert::Infallible>(convert(item)));
        roles
    }

    /// The columns that are read as numbers, in the order of a model's row.
    pub fn numeric(&self) -> impl Iterator<Item = &T> {
        let variances = self.noise_variance.iter().chain(&self.drift_variances);
        std::iter::once(&self.target).chain(&self.features).chain(variances)
    }
}

impl Inputs {
    pub fn headers(&self) -> Roles<Header> {
        self.map(|column| column.header())
    }

    /// Whether each row is null in every column, as a file's blank line is. `None` if none can be.
    ///
    /// With neither keys nor times, such a row is the only way to write a missing step.
    pub fn blank_rows(&self) -> Option<Vec<bool>> {
        let labels = || self.by.iter().chain(&self.order_by);
        if labels().next().is_none() || !labels().all(|column| column.has_nulls()) {
            return None;
        }
        let mut is_blank = vec![true; self.target.len()];
        for column in labels().chain(self.numeric()).chain(&self.past_only).chain(&self.breaks) {
            let mut rows = is_blank.iter_mut();
            column.for_each(&mut |cell| {
                if let Some(is_blank) = rows.next() {
                    *is_blank &= matches!(cell, Cell::Null);
                }
            });
        }
        Some(is_blank)
    }
}

impl Roles<Header> {
    pub fn names(&self) -> Roles<String> {
        self.map(|header| header.name.clone())
    }

    pub fn check_kinds(&self) -> Result<()> {
        let refuse = |header: &Header, problem: &str| {
            Err(Error::column(&header.name, format!("has dtype {}, {problem}", header.dtype)))
        };
        for (place, header) in self.numeric().chain(&self.past_only).enumerate() {
            let is_feature = (1..=self.features.len()).contains(&place);
            let has_levels = is_feature && self.levels.contains_key(&header.name);
            let fix = match header.kind {
                Kind::Text | Kind::Null if has_levels => continue,
                _ if has_levels => {
                    return refuse(header, "but has levels, so it must hold their text");
                }
                Kind::Text if is_feature => {
                    "for categories, cast it to Enum, as in .cast(pl.Enum([\"sun\", \"rain\"])); \
                     parse numbers with .str.strip_chars().cast(pl.Float64) (a CSV file may need \
                     decimal_comma or null_values)"
                }
                Kind::Text | Kind::Binary => {
                    "parse numbers with .str.strip_chars().cast(pl.Float64) (a CSV file may need \
                     decimal_comma or null_values)"
                }
                Kind::Date | Kind::Datetime { .. } => {
                    "convert it with .dt.epoch(\"d\") or the like"
                }
                Kind::Duration { .. } | Kind::TimeOfDay { .. } => "convert it with .to_physical()",
                Kind::Other => {
                    "split it into numeric columns with .struct.unnest() or .list.get(i)"
                }
                _ => continue,
            };
            return refuse(header, &format!("but must hold numbers; {fix}"));
        }
        if let Some(header) = self.by.iter().find(|header| header.kind == Kind::Other) {
            return refuse(header, "which cannot be a key; give `by` its parts as plain columns");
        }
        let unordered = [Kind::Boolean, Kind::Binary, Kind::Other];
        if let Some(header) = self.order_by.iter().find(|header| unordered.contains(&header.kind)) {
            return refuse(header, "but order_by takes numbers, dates, datetimes or ISO 8601 text");
        }
        match &self.breaks {
            Some(header) if !matches!(header.kind, Kind::Boolean | Kind::Null) => {
                refuse(header, "but breaks must be Boolean; convert it with .cast(pl.Boolean)")
            }
            _ => Ok(()),
        }
    }
}
