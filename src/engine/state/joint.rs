//! Totals and paths of future rows, from the series that are kept.

use super::store::Store;
use crate::engine::joint::Future;
use crate::engine::settings::Job;
#[cfg(feature = "arrow")]
use crate::engine::table::Data;
use crate::engine::table::{Column, Field, Inputs, Kind, Runs};
use crate::engine::threads::Monitor;
use crate::error::{Error, Result};

/// One row for each group, in the order in which they first appear.
pub struct Totals {
    /// Each group's first row among the future rows.
    #[cfg(feature = "python")]
    pub first_rows: Vec<u32>,
    /// The columns that tell the groups apart.
    #[cfg(feature = "arrow")]
    pub keys: Vec<Field>,
    pub fields: Vec<Field>,
}

impl Store {
    /// Sums the forecasts of the rows that have the same values in `by`.
    pub fn predict_total(
        &self,
        inputs: Inputs,
        by: &[Box<dyn Column>],
        monitor: &Monitor,
    ) -> Result<Totals> {
        self.check_offers_totals("predict_total")?;
        let height = inputs.target.len();
        if let Some(column) =
            by.iter().find(|column| column.header().kind == Kind::Other || column.len() != height)
        {
            let problem =
                "cannot tell groups apart; give `by` plain columns, with one value for each row";
            return Err(Error::column(&column.header().name, problem));
        }
        self.with_future(inputs, monitor, |future| {
            let columns = by.iter().map(|column| Runs::of_column(column.as_ref()));
            let columns = columns.collect::<Result<Vec<_>>>()?;
            let groups = Runs::of_all(columns.iter().map(|(runs, _)| runs), height as u32)?;
            let (fields, first_rows) = (future.totals(&groups)?, groups.first_rows());
            #[cfg(feature = "arrow")]
            let keys = by.iter().zip(&columns).map(|(column, (runs, values))| {
                let values = first_rows.iter().map(|row| values[runs.code_at(*row)].clone());
                Field::new(
                    column.header().name,
                    Data::Labels(column.header().kind, values.collect()),
                )
            });
            Ok(Totals {
                #[cfg(feature = "arrow")]
                keys: keys.collect(),
                #[cfg(feature = "python")]
                first_rows,
                fields,
            })
        })
    }

    /// The field `paths`, row for row.
    pub fn simulate(
        &self,
        inputs: Inputs,
        paths: usize,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Field> {
        self.check_offers_totals("simulate")?;
        Future::claim_room_for_paths(inputs.target.len(), paths)?;
        self.with_future(inputs, monitor, |future| future.paths(paths, seed))
    }

    fn check_offers_totals(&self, method: &str) -> Result<()> {
        let model = &self.setup.options.model;
        if model.settings().offers().totals {
            return Ok(());
        }
        let fix = format!(
            "{method} needs to know how errors go together, which only AutoEnsemble learns; \
             use that model, or forecast the totals as series of their own"
        );
        Err(Error::setting("model", model.name(), fix))
    }

    fn with_future<T>(
        &self,
        mut inputs: Inputs,
        monitor: &Monitor,
        work: impl FnOnce(&Future<'_>) -> Result<T>,
    ) -> Result<T> {
        self.complete(&mut inputs, true);
        let job = Job::new(&self.setup.options, &inputs.headers())?;
        let (panel, _) = self.read(&job, &inputs, true)?;
        work(&Future { panel: &panel, earlier: &self.memories(&panel.groups.keys), monitor })
    }
}
