//! Moves one lane of a state to and from plain numbers.
//!
//! The order in which a state lists its fields is part of the saved format.

use pulp::Simd;

use crate::linalg::{Lanes, Space, Symmetric, Vector};

pub trait Fields<S: Simd> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<S>]));

    fn store_lane(&mut self, lane: usize, numbers: &mut Vec<f64>) {
        numbers.clear();
        self.fields(&mut |field| numbers.extend(field.iter().map(|value| value.lanes()[lane])));
    }

    fn load_lane(&mut self, lane: usize, numbers: &[f64]) {
        let mut numbers = numbers.iter();
        self.fields(&mut |field| {
            for (value, number) in field.iter_mut().zip(&mut numbers) {
                value.lanes_mut()[lane] = *number;
            }
        });
    }
}

impl<S: Simd> Fields<S> for Lanes<S> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<S>])) {
        visit(std::slice::from_mut(self));
    }
}

impl<E: Space> Fields<E::Simd> for Vector<E> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<E::Simd>])) {
        visit(self);
    }
}

impl<E: Space> Fields<E::Simd> for Symmetric<E> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<E::Simd>])) {
        visit(self.entries_mut());
    }
}

impl<S: Simd, T: Fields<S>> Fields<S> for Vec<T> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<S>])) {
        self.iter_mut().for_each(|item| item.fields(visit));
    }
}

/// Declares a struct whose fields are all saved, in the order written.
macro_rules! state {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $Name:ident<E> {
            $($(#[$doc:meta])* $access:vis $field:ident: $Type:ty,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone)]
        $visibility struct $Name<E: $crate::linalg::Space> {
            $($(#[$doc])* $access $field: $Type,)*
        }

        impl<E: $crate::linalg::Space> $crate::models::fields::Fields<E::Simd> for $Name<E> {
            fn fields(&mut self, visit: &mut dyn FnMut(&mut [$crate::linalg::Real<E>])) {
                $(self.$field.fields(visit);)*
            }
        }
    };
}
pub(super) use state;
