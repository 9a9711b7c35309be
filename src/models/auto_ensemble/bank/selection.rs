//! Which terms a bank has. A feature that shows an effect tries every curve, and keeps the best.

use super::state::Bank;
use super::steps::BankSteps;
use super::terms::{Form, Term};
use crate::linalg::Simd;
use crate::models::auto_ensemble::feature_scale::Signal;

/// A feature earns its curves when it is this likely to have an effect.
const LIKELY: f64 = 0.45;
/// A bank of four kinds can afford a curve for this many targets, and a larger one for that many.
const TARGETS_PER_CURVE: f64 = 6.0;
const TARGETS_PER_DEAR_CURVE: f64 = 16.0;
/// In targets: a year of days, so that a feature has shown its range.
const TRIAL: f64 = 365.0;
/// After its trial, a feature keeps this many curves, and any other of at least that strength.
const CURVES_KEPT: usize = 5;
const BEYOND_DOUBT: f64 = 25.0;

impl<S: Simd> BankSteps<S> {
    /// Adds the terms without which a row's signals could not act.
    pub(super) fn meet(&mut self, bank: &mut Bank<S>, signals: &[Signal]) {
        let mut has_slope = std::mem::take(&mut self.has_slope);
        has_slope.fill(false);
        for term in bank.terms.iter().filter(|term| term.form == Form::Slope(0)) {
            has_slope[term.feature] = true;
        }
        for (feature, signal) in signals.iter().enumerate() {
            if signal.values[0] != 0.0 && !has_slope[feature] {
                self.add_term(bank, feature, Form::Slope(0));
            } else if signal.wild != 0.0 {
                self.add_term(bank, feature, Form::Wild);
            }
        }
        self.has_slope = has_slope;
    }

    /// Adds a square for each feature that could show one, and more for those on trial.
    pub(super) fn refine(&mut self, bank: &mut Bank<S>, signals: &[Signal]) {
        let is_large = self.layout.kinds.len() > 4;
        let afforded =
            bank.count / if is_large { TARGETS_PER_DEAR_CURVE } else { TARGETS_PER_CURVE };
        let room = self.layout.most_curves().min(afforded as usize);
        for form in [Form::Square(0)].into_iter().chain(Form::refinements(&self.layout)) {
            for feature in (0..signals.len()).filter(|feature| signals[*feature].is_rich) {
                let is_likely = |term: &Term| term.feature == feature && term.chance > LIKELY;
                let is_earned = form == Form::Square(0) || bank.terms.iter().any(is_likely);
                let curves = bank.terms.iter().filter(|term| term.form.is_curve()).count();
                if is_earned && curves < room && bank.count < bank.trial_ends[feature] {
                    self.add_term(bank, feature, form);
                    if form != Form::Square(0) {
                        let end = &mut bank.trial_ends[feature];
                        *end = end.min(bank.count + TRIAL);
                    }
                }
            }
        }
        for feature in 0..signals.len() {
            if bank.count >= bank.trial_ends[feature] {
                self.drop_weakest_curve(bank, feature);
            }
        }
    }

    /// One at a time, so that the others can take its place before they are judged.
    fn drop_weakest_curve(&mut self, bank: &mut Bank<S>, feature: usize) {
        let curves = || {
            let terms = (self.first_term..).zip(&bank.terms);
            terms.filter(|(_, term)| term.feature == feature && term.form.is_curve())
        };
        if curves().count() <= CURVES_KEPT {
            return;
        }
        // A square cannot be moved to a new centre without its slope.
        let is_needed = |form: Form| match form {
            Form::Slope(k) => curves().any(|(_, own)| own.form == Form::Square(k)),
            _ => false,
        };
        let weakest = curves()
            .filter(|(_, term)| !is_needed(term.form))
            .map(|(j, term)| (self.strength(bank, j), term.form))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, form)) = weakest.filter(|(strength, _)| *strength < BEYOND_DOUBT) {
            self.remove_terms(bank, true, |term| term.feature == feature && term.form == form);
            bank.renew_copies();
        }
    }

    /// The square of a coefficient over its variance, as a mean over the members.
    fn strength(&self, bank: &Bank<S>, j: usize) -> f64 {
        let (mut sum, scales) = (0.0, bank.filters[0].scales.len());
        for filters in &bank.filters {
            for members in &filters.scales {
                let size = (members.coefficients[j] / members.noise.lasting).square();
                sum += (size / filters.covariance[(j, j)]).lanes().iter().sum::<f64>();
            }
        }
        sum / (scales * self.layout.kinds.len()) as f64
    }
}
