//! Adds and removes terms, and rewrites them when their feature's signals change their meaning.

use super::filters::Filters;
use super::layout::LEVEL;
use super::state::Bank;
use super::steps::BankSteps;
use super::terms::{Form, Term};
use crate::linalg::{Dynamic, Lanes, Simd, Space, Symmetric};
use crate::models::auto_ensemble::feature_scale::Change;

/// A term with less chance than this of an effect is as good as shut.
const SHUT: f64 = 0.2;

impl<S: Simd> Filters<S> {
    /// Keeps these coefficients, in this order. One that is not there yet starts at zero.
    fn select(&mut self, kept: &[usize], zero: Lanes<S>) {
        let (size, old) = (self.size(), &self.covariance);
        let mut covariance = Symmetric::zero(Dynamic(old.space().0, kept.len()));
        covariance.update(
            |i, j, _| if kept[i].max(kept[j]) < size { old[(kept[i], kept[j])] } else { zero },
        );
        self.covariance = covariance;
        for members in &mut self.scales {
            let old = &members.coefficients;
            members.coefficients = kept.iter().map(|j| *old.get(*j).unwrap_or(&zero)).collect();
        }
    }

    /// θ_to ← `kept`·θ_to + `added`·θ_from, for two different coefficients.
    #[inline(always)]
    fn combine(&mut self, to: usize, kept: f64, from: usize, added: f64) {
        for theta in self.scales.iter_mut().map(|members| &mut members.coefficients) {
            theta[to] = theta[to] * kept + theta[from] * added;
        }
        let (size, p) = (self.size(), &mut self.covariance);
        let own = p[(to, to)] * kept + p[(to, from)] * added;
        for j in (0..size).filter(|j| *j != to) {
            p[(to, j)] = p[(to, j)] * kept + p[(from, j)] * added;
        }
        p[(to, to)] = own * kept + p[(to, from)] * added;
    }
}

impl<S: Simd> BankSteps<S> {
    /// Unless the feature has one like it.
    pub(super) fn add_term(&mut self, bank: &mut Bank<S>, feature: usize, form: Form) {
        if bank.terms.iter().any(|term| term.feature == feature && term.form.is_like(form)) {
            return;
        }
        let (j, odds) = (self.first_term + bank.terms.len(), form.odds(self.layout.features));
        let freedom = self.zero + form.prior() * odds / (1.0 + odds);
        for filters in &mut bank.filters {
            filters.select(&Vec::from_iter(0..=j), self.zero);
            filters.covariance[(j, j)] = freedom;
            filters.freedoms.push(freedom);
        }
        bank.terms.push(Term { feature, form, exposure: 0.0, chance: odds / (1.0 + odds) });
        self.make_room(bank);
    }

    /// With `is_absorbed`, the other coefficients take over what they can of each one's effect.
    pub(super) fn remove_terms(
        &mut self,
        bank: &mut Bank<S>,
        is_absorbed: bool,
        is_gone: impl Fn(&Term) -> bool,
    ) {
        while let Some(index) = bank.terms.iter().position(&is_gone) {
            let j = self.first_term + index;
            for filters in &mut bank.filters {
                let variance = filters.covariance[(j, j)];
                if is_absorbed {
                    filters.observe_zero(
                        j,
                        variance.above(0.0).select(1.0 / variance, 0.0),
                        &mut self.cross,
                    );
                }
                filters.select(&Vec::from_iter((0..filters.size()).filter(|i| *i != j)), self.zero);
                filters.freedoms.remove(1 + index);
            }
            bank.terms.remove(index);
        }
    }

    pub fn follow(&mut self, bank: &mut Bank<S>, feature: usize, change: Change) {
        self.make_room(bank);
        let is_own = |term: &Term| term.feature == feature;
        match change {
            Change::NewWildValue => {
                self.remove_terms(bank, false, |term| is_own(term) && term.form == Form::Wild);
            }
            Change::NewUnits => {
                // The wild values are the usual ones now.
                if let Some(index) =
                    bank.terms.iter().position(|term| is_own(term) && term.form == Form::Wild)
                {
                    bank.filters
                        .iter_mut()
                        .for_each(|own| own.combine(LEVEL, 1.0, self.first_term + index, 1.0));
                }
                self.remove_terms(bank, false, is_own);
                bank.trial_ends[feature] = f64::INFINITY;
                for (filters, profile) in bank.filters.iter_mut().zip(&self.profiles) {
                    filters.covariance[(LEVEL, LEVEL)] += profile.priors[LEVEL];
                }
            }
            Change::Rescaled { stretch, shift } => {
                Dynamic::<S>(self.simd, 0).vectorize(
                    #[inline(always)]
                    || self.rescale(bank, feature, stretch, shift),
                );
                // The curves that were chosen may not suit the new range.
                if bank.count >= bank.trial_ends[feature] {
                    bank.trial_ends[feature] = f64::INFINITY;
                }
                // Bends keep their places. Those that are shut, or now crowd a likelier one, go.
                let terms = bank.terms.clone();
                self.remove_terms(bank, true, |term| {
                    let crowds = |other: &Term| {
                        is_own(other) && other.chance > term.chance && other.form.is_like(term.form)
                    };
                    let is_bend = matches!(term.form, Form::Above(_) | Form::Below(_));
                    is_own(term) && is_bend && (term.chance < SHUT || terms.iter().any(crowds))
                });
            }
        }
        bank.renew_copies();
    }

    /// No forecast changes. With u = a·u′ + b:
    /// θ₁·u + θ₂·u²/2 = (θ₁·b + θ₂·b²/2) + a·(θ₁ + θ₂·b)·u′ + a²·θ₂·u′²/2
    #[inline(always)]
    fn rescale(&mut self, bank: &mut Bank<S>, feature: usize, a: f64, b: f64) {
        let find = |bank: &Bank<S>, form| {
            bank.terms.iter().position(|term| term.feature == feature && term.form == form)
        };
        let mut steps = Vec::new();
        for k in 0..3 {
            let Some(slope) = find(bank, Form::Slope(k)).map(|index| self.first_term + index)
            else {
                continue;
            };
            steps.push((LEVEL, slope, b));
            if let Some(square) = find(bank, Form::Square(k)).map(|index| self.first_term + index) {
                // A prior that is nearly shut could not be told from evidence once they are mixed.
                for j in [slope, square] {
                    let (gate, prior) =
                        (1 + j - self.first_term, bank.terms[j - self.first_term].form.prior());
                    for filters in &mut bank.filters {
                        filters.open((j, gate), self.zero + prior, &mut self.cross);
                        filters.freedoms[gate] *= 2.0 + b * b;
                    }
                }
                steps.extend([(LEVEL, square, 0.5 * b * b), (slope, square, b)]);
            }
        }
        for (to, from, added) in steps {
            for filters in &mut bank.filters {
                filters.combine(to, 1.0, from, added);
            }
        }
        for (index, term) in
            bank.terms.iter_mut().enumerate().filter(|(_, term)| term.feature == feature)
        {
            let factor = match &mut term.form {
                Form::Wild => 1.0,
                Form::Slope(_) => a,
                Form::Square(_) => a * a,
                Form::Above(knot) | Form::Below(knot) => {
                    *knot = (*knot - b) / a;
                    a
                }
            };
            term.exposure /= factor * factor;
            for filters in &mut bank.filters {
                filters.combine(self.first_term + index, factor, LEVEL, 0.0);
                filters.freedoms[1 + index] *= factor * factor;
            }
        }
        bank.next_review = 0.0;
    }
}
