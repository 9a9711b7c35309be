//! Moves one lane of a state to and from plain numbers.
//!
//! The order in which a state lists its fields is part of the saved format.

use crate::linalg::{Lanes, Simd, Space, Symmetric, Vector};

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

impl<S: Simd, const N: usize> Fields<S> for [Lanes<S>; N] {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<S>])) {
        visit(self);
    }
}

/// One `T` for each coefficient.
#[derive(Clone)]
pub struct PerCoefficient<E: Space, T: Clone + Send + Sync>(E::Each<T>);

impl<E: Space, T: Clone + Send + Sync> PerCoefficient<E, T> {
    pub fn filled(space: E, value: T) -> Self {
        Self(space.each(value))
    }

    #[inline(always)]
    pub fn items(&mut self) -> &mut [T] {
        self.0.as_mut()
    }
}

impl<E: Space, T: Fields<E::Simd> + Clone + Send + Sync> Fields<E::Simd> for PerCoefficient<E, T> {
    fn fields(&mut self, visit: &mut dyn FnMut(&mut [Lanes<E::Simd>])) {
        self.items().iter_mut().for_each(|item| item.fields(visit));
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

        impl<E: $crate::linalg::Space> $crate::models::contract::Fields<E::Simd> for $Name<E> {
            fn fields(&mut self, visit: &mut dyn FnMut(&mut [$crate::linalg::Real<E>])) {
                $(self.$field.fields(visit);)*
            }
        }
    };
}
pub(crate) use state;
