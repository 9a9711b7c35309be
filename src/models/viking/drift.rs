//! The belief about the drift Q = f(b): steps 1 and 5 of Algorithm 1.
//!
//! Here f(b) = diag(scale ⊙ φ(b)); the paper's scale is 1. A scalar drift is held as d equal
//! copies of its one b, with Σ·I, so that both settings share nearly every line.

use super::settings::Viking;
use crate::linalg::{Flags, Real, Space, Symmetric, Vector, Workspace};
use crate::models::contract::{Draws, state};
use crate::models::parts::Drift;

/// Draws are made this many at a time, so that memory does not grow with `n_mc`.
const DRAWS_AT_ONCE: usize = 16;
/// The least variance, against the scale of the drift, whose third inverse power is finite.
const SMALLEST_VARIANCE: f64 = 1e-60;
/// The same for a feature that has not varied yet, and so has no scale.
const SMALLEST_UNSCALED_VARIANCE: f64 = 1e-290;

state! {
    /// b ~ N(b̂, Σ)
    pub struct DriftBelief<E> {
        pub b: Vector<E>,
        pub sigma: Symmetric<E>,
    }
}

impl<E: Space> DriftBelief<E> {
    #[inline(always)]
    pub fn replace_where(&mut self, chosen: Flags<E>, other: &Self) {
        self.b.replace_where(chosen, &other.b);
        self.sigma.replace_where(chosen, &other.sigma);
    }
}

/// φ(b) = log(1 + b), and 0 below 0.
#[inline(always)]
pub fn phi<E: Space>(b: Real<E>) -> Real<E> {
    b.at_least(0.0).ln_1p()
}

pub struct DriftLearner<E: Space> {
    space: E,
    is_scalar: bool,
    rho: f64,
    n_mc: usize,
    /// The current iterate.
    pub belief: DriftBelief<E>,

    // Fixed through the iterations of a row:
    /// KPKᵀ, and any known drift.
    base: Symmetric<E>,
    scale: Vector<E>,
    b_before: Vector<E>,
    /// (Σ + ρ_b·I)⁻¹
    precision_before: Symmetric<E>,
    /// C⁻¹, with C = KPKᵀ + f(b̂).
    c_inverse: Symmetric<E>,
    /// scale ⊙ φ′(b̂), from the right at 0.
    slope: Vector<E>,
    /// −scale ⊙ φ″(b̂)
    bend: Vector<E>,

    normals: Vec<f64>,
    /// Draws of f(b), end to end.
    drawn: Vec<Real<E>>,
    stages: [Vector<E>; 4],
    matrix: Symmetric<E>,
    vectors: [Vector<E>; 2],
    workspace: Workspace<E>,
}

impl<E: Space> DriftLearner<E> {
    pub fn new(space: E, settings: &Viking) -> Self {
        let (vector, matrix) = (Vector::zero(space), Symmetric::zero(space));
        Self {
            space,
            is_scalar: settings.drift == Drift::Scalar,
            rho: settings.rho_b,
            n_mc: settings.n_mc,
            belief: DriftBelief { b: vector.clone(), sigma: matrix.clone() },
            base: matrix.clone(),
            scale: vector.clone(),
            b_before: vector.clone(),
            precision_before: matrix.clone(),
            c_inverse: matrix.clone(),
            slope: vector.clone(),
            bend: vector.clone(),
            normals: vec![0.0; DRAWS_AT_ONCE * space.size() * E::LANES],
            drawn: vec![space.number(0.0); DRAWS_AT_ONCE * space.size()],
            stages: std::array::repeat(vector.clone()),
            matrix,
            vectors: std::array::repeat(vector),
            workspace: Workspace::new(space),
        }
    }

    /// Starts a row that lies `steps` after `before`.
    #[inline(always)]
    pub fn begin(
        &mut self,
        before: &DriftBelief<E>,
        steps: Real<E>,
        base: &Symmetric<E>,
        scale: &Vector<E>,
    ) {
        self.base.assign(base);
        self.scale.assign(scale);
        self.workspace.make_definite(
            &mut self.base,
            #[inline(always)]
            |j| scale[j] * SMALLEST_VARIANCE + SMALLEST_UNSCALED_VARIANCE,
        );
        self.b_before.assign(&before.b);
        self.belief.b.assign(&before.b);
        self.belief.sigma.assign(&before.sigma);
        self.c_inverse.assign(&self.base);
        for j in 0..self.space.size() {
            // The tiny share keeps a singular Σ invertible when ρ_b = 0.
            let variance = before.sigma[(j, j)];
            let growth = (steps * self.rho).at_least(variance * 1e-12 + SMALLEST_VARIANCE);
            self.belief.sigma[(j, j)] = variance + growth;
            self.c_inverse[(j, j)] += scale[j] * phi::<E>(before.b[j]);
            let derivative = 1.0 / (1.0 + before.b[j]);
            self.slope[j] = scale[j] * derivative;
            self.bend[j] = self.slope[j] * derivative;
        }
        self.precision_before.assign(&self.belief.sigma);
        self.workspace.invert(&mut self.precision_before);
        self.workspace.invert(&mut self.c_inverse);
    }

    /// Step 1: writes A⁻¹, where A = E[(KPKᵀ + f(b))⁻¹] is (3). Only `drawing` lanes use up draws.
    #[inline(always)]
    pub fn harmonic_covariance(
        &mut self,
        drawing: Flags<E>,
        draws: &mut dyn Draws,
        out: &mut Symmetric<E>,
    ) {
        if self.n_mc == 0 {
            self.expand(out);
        } else {
            self.sample(drawing, draws, out);
        }
        self.workspace.invert(out);
    }

    /// A, as the mean over `n_mc` draws b = b̂ + L·z.
    #[inline(always)]
    fn sample(&mut self, drawing: Flags<E>, draws: &mut dyn Draws, a: &mut Symmetric<E>) {
        let (space, share) = (self.space, self.space.number(1.0 / self.n_mc as f64));
        let per_draw = if self.is_scalar { 1 } else { space.size() };
        a.clear();
        for first in (0..self.n_mc).step_by(DRAWS_AT_ONCE) {
            let count = DRAWS_AT_ONCE.min(self.n_mc - first);
            for (lane, wanted) in drawing.select(1.0, 0.0).lanes().iter().enumerate() {
                if *wanted > 0.0 {
                    draws.fill(lane, E::LANES, &mut self.normals[..count * per_draw * E::LANES]);
                }
            }
            self.draw_drifts(count, per_draw);
            self.workspace.add_inverses(&self.base, &self.drawn[..count * space.size()], a);
            if draws.interrupted() {
                return;
            }
        }
        a.scale(share);
    }

    /// Turns `normals` into `count` draws of f(b).
    #[inline(always)]
    fn draw_drifts(&mut self, count: usize, per_draw: usize) {
        let (space, size, is_scalar) = (self.space, self.space.size(), self.is_scalar);
        let floor = space.number(SMALLEST_VARIANCE);
        self.matrix.assign(&self.belief.sigma);
        let root = self.workspace.make_definite(&mut self.matrix, |_| floor);
        let [z, b, powers, rests] = &mut *space.scratch(&mut self.stages);
        // A logarithm starts with a slow division. Finishing those of the draw before fills the
        // wait, so there is one more round than draws, and the first round's results are replaced.
        for draw in 0..count + 1 {
            if draw < count {
                let normals = &self.normals[draw * per_draw * E::LANES..][..size * E::LANES];
                for (j, z) in z.iter_mut().enumerate() {
                    *z = space.load(normals, if is_scalar { 0 } else { j });
                }
                root.add_triangular_product(&self.belief.b, z, b);
            }
            let drawn = &mut self.drawn[draw.saturating_sub(1) * size..][..size];
            let (b, scale) = (&b[..size], &self.scale[..size]);
            let (powers, rests) = (&mut powers[..size], &mut rests[..size]);
            for j in 0..size {
                let (power, rest) = (powers[j].loaded(), rests[j].loaded());
                (powers[j], rests[j]) = b[j].at_least(0.0).split_ln_1p();
                drawn[j] = scale[j] * power.join_ln(rest);
            }
        }
    }

    /// A to second order: C⁻¹ + C⁻¹·(C⁻¹ ⊙ φ′φ′ᵀ ⊙ Σ − ½·D(φ″ ⊙ ΔΣ))·C⁻¹, at the current b̂.
    #[inline(always)]
    fn expand(&mut self, a: &mut Symmetric<E>) {
        let (belief, c_inverse, is_scalar) = (&self.belief, &mut self.matrix, self.is_scalar);
        let [slope, bend] = &mut self.vectors;
        c_inverse.assign(&self.base);
        for j in 0..self.space.size() {
            c_inverse[(j, j)] += self.scale[j] * phi::<E>(belief.b[j]);
            slope[j] = self.scale[j] / (1.0 + belief.b[j]);
            bend[j] = slope[j] / (1.0 + belief.b[j]);
        }
        self.workspace.invert(c_inverse);
        a.update(
            #[inline(always)]
            |i, j, _| {
                let sigma = belief.sigma[if is_scalar { (0, 0) } else { (i, j) }];
                let term = c_inverse[(i, j)] * slope[i] * slope[j];
                sigma * if i == j { term + 0.5 * bend[i] } else { term }
            },
        );
        self.workspace.sandwich(c_inverse, a);
        a.add_scaled(self.space.number(1.0), c_inverse);
    }

    /// Step 5. B = P + (θ̂ − Kθ̂)(θ̂ − Kθ̂)ᵀ comes as `covariance` + `weight`·`gain`·`gain`ᵀ.
    #[inline(always)]
    pub fn refine(&mut self, covariance: &Symmetric<E>, weight: Real<E>, gain: &Vector<E>) {
        let (space, c_inverse, slope, bend) =
            (self.space, &self.c_inverse, &self.slope, &self.bend);
        let ([gradient, step], sigma) =
            (&mut *space.scratch(&mut self.vectors), &mut self.belief.sigma);

        // Proposition 5, with M = C⁻¹·B·C⁻¹: ∂ψ = Δ(C⁻¹ − M) ⊙ φ′, H = 2·M ⊙ C⁻¹ ⊙ φ′φ′ᵀ − D(ΔM ⊙ φ″)
        let hessian = &mut *space.scratch(&mut self.matrix);
        hessian.assign(covariance);
        hessian.add_outer(weight, gain);
        self.workspace.sandwich(c_inverse, hessian);
        for j in 0..space.size() {
            gradient[j] = (c_inverse[(j, j)] - hessian[(j, j)]) * slope[j];
        }
        space.unrolled(
            #[inline(always)]
            |i| {
                let (row, twice_slope) = (hessian.row_mut(i), 2.0 * slope[i]);
                let diagonal = row[i].loaded();
                for ((m, c), slope) in row.iter_mut().zip(c_inverse.row(i)).zip(slope.iter()) {
                    *m = (*m * twice_slope) * (*c * *slope);
                }
                row[i] = row[i].add_product(diagonal, bend[i]);
            },
        );
        if self.is_scalar {
            share_between_copies(gradient, hessian);
        }

        // (8): Σ = ((Σ + ρ_b·I)⁻¹ + ½·H)⁻¹
        sigma.assign(&self.precision_before);
        sigma.add_scaled(space.number(0.5), hessian);
        self.workspace.invert(sigma);
        // (9): b̂ = max(b̂ − ½·Σ·∂ψ, 0)
        sigma.times(gradient, step);
        for j in 0..space.size() {
            self.belief.b[j] = (self.b_before[j] - 0.5 * step[j]).at_least(0.0);
        }
    }
}

/// The chain rule for one b behind all coefficients: each copy gets the sum of the derivatives.
#[inline(always)]
fn share_between_copies<E: Space>(gradient: &mut Vector<E>, hessian: &mut Symmetric<E>) {
    let (mut slope, mut curvature) = (gradient[0], -hessian.trace());
    for entry in &gradient[1..] {
        slope += *entry;
    }
    for entry in hessian.entries() {
        curvature += *entry + *entry;
    }
    gradient.fill(slope);
    hessian.clear();
    for j in 0..gradient.len() {
        hessian[(j, j)] = curvature;
    }
}
