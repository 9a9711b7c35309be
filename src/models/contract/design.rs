//! The numbers that make up a row, as a model reads them.

/// The columns that a model is run on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Design {
    /// The number of coefficients, d.
    pub size: usize,
    /// Whether the last coefficient is an intercept.
    pub intercept: bool,
    /// Whether each row brings its own noise variance.
    pub row_noise: bool,
    /// Whether each row brings its own d drift variances.
    pub row_drift: bool,
    pub calendar: Calendar,
    /// Which feature is 1 on a step that holds a holiday.
    pub holiday_feature: Option<usize>,
    /// How many numbers of [`Context`] each row ends with.
    pub context: usize,
}

impl Design {
    pub fn features(self) -> usize {
        self.size - usize::from(self.intercept)
    }

    pub fn has_row_variances(self) -> bool {
        self.row_noise || self.row_drift
    }

    /// The numbers in a row: target, features, then any noise variance and drift variances.
    pub fn given_width(self) -> usize {
        1 + self.features() + usize::from(self.row_noise) + self.size * usize::from(self.row_drift)
    }

    pub fn row_width(self) -> usize {
        self.given_width() + self.context
    }
}

/// The seasons that the length of a step allows, each in steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Calendar {
    pub day: Option<f64>,
    pub week: Option<f64>,
    pub year: Option<f64>,
}

impl Calendar {
    pub fn seasons(self) -> impl Iterator<Item = (&'static str, f64)> {
        let named = [("1d", self.day), ("1w", self.week), ("1y", self.year)];
        named.into_iter().filter_map(|(name, period)| Some((name, period?)))
    }
}

/// What a model that builds its own terms reads after a row's features:
///
/// - the row's position, in steps;
/// - its local time in days since 1970, or NaN without a clock;
/// - its occasion: 0, or a number under 2²⁴ that stands for a holiday's name and the row's distance
///   from it, the same in every year;
/// - any averages of each feature in turn, which are NaN until the feature has had a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Context {
    /// Whether it takes its seasons from the [`Calendar`].
    pub needs_calendar: bool,
    /// The steps over which each of a feature's two averages fades.
    pub memories: Option<[f64; 2]>,
}

impl Context {
    /// How many numbers come before the averages.
    pub const LEADING: usize = 3;

    pub fn width(self, features: usize) -> usize {
        Self::LEADING + self.memories.map_or(0, |memories| memories.len() * features)
    }
}
