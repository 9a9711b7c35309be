//! The expression for Rust's `LazyFrame`.

use std::collections::BTreeMap;
use std::sync::Arc;

use polars::prelude::{Column, Expr, Field, IntoColumn, Schema, as_struct, col};

use super::read;
use super::write::{self, OUTPUT_NAME, to_polars_error};
use crate::engine::run;
use crate::engine::settings::Options;
use crate::engine::table::{Columns, Roles, Term};

/// One struct column named `viking`, row for row with the input, as in Python's `forecast`.
///
/// It has the fields `forecast` and `variance`, then those that `options` asks for. Bad options
/// and columns are reported when the plan's schema is resolved.
///
/// ```
/// use polars::prelude::*;
/// use polars_viking::{Columns, Kalman, Options, Prior};
///
/// let frame = df!("day" => [1, 2, 3], "heat" => [0.0, 2.0, 1.0], "load" => [5.0, 9.0, 7.0])?;
/// let columns = Columns::new("load", ["heat"]).order_by("day");
/// let options = Options::default().model(Kalman::new(Prior::default())).level([90.0]);
/// let forecasts = frame
///     .lazy()
///     .with_column(polars_viking::polars::forecast(columns, options))
///     .unnest(cols(["viking"]), None)
///     .collect()?;
/// assert_eq!(forecasts.get_column_names()[3..], ["forecast", "variance", "lo_90", "hi_90"]);
/// # Ok::<(), PolarsError>(())
/// ```
pub fn forecast(Columns(roles): Columns<Expr>, options: Options) -> Expr {
    let past_only = roles.lagged_columns().into_iter().map(col).collect();
    let (terms, levels) = (roles.terms, roles.levels);
    let parts = [
        ("target", vec![roles.target]),
        ("features", roles.features),
        ("by", roles.by),
        ("order_by", roles.order_by.into_iter().collect()),
        ("breaks", roles.breaks.into_iter().collect()),
        ("noise_variance", roles.noise_variance.into_iter().collect()),
        ("drift_variances", roles.drift_variances),
        ("past_only", past_only),
    ];
    let given = parts.into_iter().filter(|(_, columns)| !columns.is_empty());
    let packed = as_struct(given.map(|(role, columns)| as_struct(columns).alias(role)).collect());

    let settings = Arc::new((options, terms, levels));
    let schema_settings = settings.clone();
    let compute = move |packed: Column| {
        let (options, terms, levels) = &*settings;
        let inputs = read::inputs(packed.as_materialized_series());
        let fields =
            inputs.and_then(|inputs| run::forecast(options, &complete(inputs, terms, levels)));
        Ok(write::to_struct(OUTPUT_NAME, fields.map_err(to_polars_error)?)?.into_column())
    };
    let declare = move |_: &Schema, packed: &Field| {
        let (options, terms, levels) = &*schema_settings;
        let fields = read::headers(packed)
            .and_then(|headers| run::forecast_schema(options, &complete(headers, terms, levels)));
        write::to_field(OUTPUT_NAME, fields.map_err(to_polars_error)?)
    };
    packed.alias(OUTPUT_NAME).apply(compute, declare)
}

/// Adds what does not travel in the packed struct.
fn complete<T>(
    mut roles: Roles<T>,
    terms: &[(usize, Term)],
    levels: &BTreeMap<String, Vec<String>>,
) -> Roles<T> {
    roles.terms.extend_from_slice(terms);
    roles.levels.extend(levels.clone());
    roles
}
