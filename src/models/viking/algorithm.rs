//! Algorithm 1, in whatever units it is given.

use super::drift::{DriftBelief, DriftLearner, phi};
use super::mean_drift::MeanDrift;
use super::noise::NoiseBelief;
use super::settings::Viking;
use crate::linalg::{Flags, Real, Space, Vector};
use crate::models::contract::{Correction, Draws, Estimate, state};

state! {
    /// N(θ̂, P), N(â, s) and N(b̂, Σ).
    pub struct Beliefs<E> {
        pub estimate: Estimate<E>,
        pub noise: NoiseBelief<E>,
        pub drift: DriftBelief<E>,
    }
}

/// A target, and how to read it.
pub struct Observation<E: Space> {
    pub target: Real<E>,
    /// Since the last target.
    pub steps: Real<E>,
    /// What all variances are multiples of. The paper's is 1.
    pub unit: Real<E>,
    /// The lanes that learn their variances from it.
    pub lanes: Flags<E>,
}

/// The caller sets the public fields for each row.
pub struct Algorithm<E: Space> {
    pub x: Vector<E>,
    /// f(b) = diag(scale ⊙ φ(b)). The paper's is 1, and a known drift has 0.
    pub scale: Vector<E>,
    /// Kθ̂ and KPKᵀ, with all of the drift that does not depend on this row's b.
    pub predicted: Estimate<E>,
    space: E,
    settings: Viking,
    lowest_a: f64,
    drift: DriftLearner<E>,
    mean_drift: MeanDrift<E>,
}

impl<E: Space> Algorithm<E> {
    /// On noiseless data â would fall without end. It stops at `lowest_a`.
    pub fn new(space: E, settings: &Viking, lowest_a: f64) -> Self {
        let rho_a = if settings.learn_noise { settings.rho_a } else { 0.0 };
        Self {
            x: Vector::zero(space),
            scale: Vector::filled(space, f64::from(u8::from(settings.learn_drift))),
            predicted: Estimate::zero(space),
            space,
            settings: Viking { rho_a, ..settings.clone() },
            lowest_a,
            drift: DriftLearner::new(space, settings),
            mean_drift: MeanDrift::new(space),
        }
    }

    /// Compiled once, whichever units call it.
    #[inline(never)]
    pub fn learn(
        &mut self,
        beliefs: &mut Beliefs<E>,
        row: &Observation<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        self.space.vectorize(
            #[inline(always)]
            || self.iterate(beliefs, row, draws, correction),
        );
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        beliefs: &mut Beliefs<E>,
        row: &Observation<E>,
        draws: &mut dyn Draws,
        correction: &mut Correction<E>,
    ) {
        let Viking { rho_a, n_iter, learn_noise, learn_drift, .. } = self.settings;
        let (estimate, drift) = (&mut beliefs.estimate, &mut self.drift);

        // Start from â, s + ρ_a, b̂ and Σ + ρ_b·I.
        let predicted_noise = beliefs.noise.after(row.steps, rho_a);
        let mut noise = predicted_noise;
        if learn_drift {
            drift.begin(&beliefs.drift, row.steps, &self.predicted.covariance, &self.scale);
        }

        for _ in 0..n_iter {
            estimate.assign(&self.predicted);
            // 1. A = E[(KPKᵀ + f(b))⁻¹], by (3).
            if learn_drift {
                drift.harmonic_covariance(row.lanes, draws, &mut estimate.covariance);
            }
            // 2. P and θ̂, by (4) and (5).
            estimate.condition(&self.x, row.target, noise.harmonic_mean(), correction);
            // 3 and 4. s and â, by (6) and (7).
            if learn_noise {
                noise = noise.refined(predicted_noise, rho_a, correction.squared_error(row.unit));
                noise.a = noise.a.at_least(self.lowest_a);
            }
            // 5. Σ and b̂, by (8) and (9).
            if learn_drift {
                let weight = correction.error.square() / row.unit;
                drift.refine(&estimate.covariance, weight, &correction.gain);
            }
        }

        beliefs.noise.replace_where(row.lanes, noise);
        if learn_drift {
            beliefs.drift.replace_where(row.lanes, &drift.belief);
        }
    }

    /// xᵀKθ̂, and xᵀ(KPKᵀ + E[f(b)])x + E[exp a].
    #[inline(always)]
    pub fn forecast(&mut self, beliefs: &Beliefs<E>, steps: Real<E>) -> (Real<E>, Real<E>) {
        let (forecast, mut variance) = self.predicted.project(&self.x);
        variance += beliefs.noise.after(steps, self.settings.rho_a).mean();
        if self.settings.learn_drift {
            let means = self.mean_drift.of(&beliefs.drift, steps * self.settings.rho_b);
            for j in 0..self.space.size() {
                variance = variance.add_product(self.scale[j] * means[j] * self.x[j], self.x[j]);
            }
        }
        (forecast, variance)
    }

    /// Entry j of f(b̂).
    #[inline(always)]
    pub fn learned_drift(&self, beliefs: &Beliefs<E>, j: usize) -> Real<E> {
        self.scale[j] * phi::<E>(beliefs.drift.b[j])
    }
}
