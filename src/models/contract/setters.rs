//! The builder methods of settings.

/// Writes one chainable setter per field.
macro_rules! setters {
    ($($(#[$doc:meta])* $field:ident: $Type:ty $(=> $value:expr)?;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $field(mut self, $field: $Type) -> Self {
            $(let $field = $value;)?
            self.$field = $field;
            self
        }
    )*};
}
pub(crate) use setters;
