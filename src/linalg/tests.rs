//! Every path against the standard library and against faer's dense solvers.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

struct Elementary(f64);

impl WithSpace for Elementary {
    type Output = [f64; 3];
    const UNROLLED: bool = false;

    fn with_space<E: Space>(self, space: E) -> [f64; 3] {
        let (x, positive) = (space.number(self.0), space.number(self.0.exp()));
        [x.exp(), positive.ln(), positive.ln_1p()].map(|result| result.lanes()[E::LANES - 1])
    }
}

/// Gives M⁻¹, M·M·M, and M after `make_definite`.
struct Cubic<'a>(&'a Mat<f64>);

impl WithSpace for Cubic<'_> {
    type Output = [Mat<f64>; 3];
    const UNROLLED: bool = false;

    fn with_space<E: Space>(self, space: E) -> Self::Output {
        let matrix = Symmetric::from_fn(space, |i, j| self.0[(i, j)]);
        let [mut inverse, mut cube, mut definite] = std::array::repeat(matrix.clone());
        let mut workspace = Workspace::new(space);
        workspace.invert(&mut inverse);
        workspace.sandwich(&matrix, &mut cube);
        workspace.make_definite(&mut definite, |_| space.number(1e-100));
        let size = space.size();
        [inverse, cube, definite].map(|m| Mat::from_fn(size, size, |i, j| m[(i, j)].lanes()[0]))
    }
}

/// For the first and last columns u and v of M, gives M·u, v + L·u, uᵀ·M·u, and M + 2·u·uᵀ − u·vᵀ − v·uᵀ.
struct Quadratic<'a>(&'a Mat<f64>);

impl WithSpace for Quadratic<'_> {
    type Output = [Mat<f64>; 4];
    const UNROLLED: bool = true;

    fn with_space<E: Space>(self, space: E) -> Self::Output {
        let (size, mut matrix) = (space.size(), Symmetric::from_fn(space, |i, j| self.0[(i, j)]));
        let [u, v] = [0, size - 1].map(|j| Vector::from_fn(space, |i| self.0[(i, j)]));
        let [mut product, mut triangular] = std::array::repeat(Vector::zero(space));
        matrix.times(&u, &mut product);
        matrix.add_triangular_product(&v, &u, &mut triangular);
        let quadratic = matrix.quadratic(&u);
        matrix.add_outer(space.number(2.0), &u);
        matrix.sub_cross(&u, &v);
        let column =
            |values: &[Real<E>]| Mat::from_fn(values.len(), 1, |i, _| values[i].lanes()[0]);
        let updated = Mat::from_fn(size, size, |i, j| matrix[(i, j)].lanes()[0]);
        [column(&product), column(&triangular), column(&[quadratic]), updated]
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn elementary_functions_match_std(x in prop_oneof![-700.0..700.0f64, -2.0..2.0f64]) {
        let expected = [x.exp(), x.exp().ln(), x.exp().ln_1p()];
        for path in Path::ALL {
            for (ours, theirs) in path.dispatch(1, Elementary(x)).into_iter().zip(expected) {
                prop_assert!((ours - theirs).abs() <= 2e-15 * theirs.abs(), "{ours} {theirs}");
            }
        }
    }

    #[test]
    fn cubic_operations_match_faer(size in 1..18usize, v in prop::collection::vec(-1.0..1.0f64, 17 * 17)) {
        let root = Mat::from_fn(size, size, |i, j| v[17 * i + j]);
        let product = &root * root.transpose() + Mat::<f64>::identity(size, size);
        let matrix = Mat::from_fn(size, size, |i, j| product[(i.max(j), i.min(j))]);
        for path in Path::ALL {
            let [inverse, cube, definite] = path.dispatch(size, Cubic(&matrix));
            prop_assert!((inverse - matrix.partial_piv_lu().inverse()).norm_max() < 1e-13);
            prop_assert!((cube - &matrix * &matrix * &matrix).norm_max() < 1e-11);
            prop_assert_eq!(&definite, &matrix);
        }
    }
}

/// Each size up to 14 has its own code, and so has each remainder of 4 beyond.
#[test]
fn quadratic_operations_match_faer_at_every_size() {
    for size in 1..=19 {
        let matrix = Mat::from_fn(size, size, |i, j| (((i + 1) * (j + 1)) as f64).sin());
        let lower = Mat::from_fn(size, size, |i, j| if j <= i { matrix[(i, j)] } else { 0.0 });
        let (u, v) = (matrix.subcols(0, 1), matrix.subcols(size - 1, 1));
        let expected = [
            &matrix * u,
            v + lower * u,
            u.transpose() * &matrix * u,
            &matrix + (u + u - v) * u.transpose() - u * v.transpose(),
        ];
        for path in Path::ALL.into_iter().chain([Path::NarrowLanes]) {
            for (ours, theirs) in path.dispatch(size, Quadratic(&matrix)).iter().zip(&expected) {
                assert!((ours - theirs).norm_max() < 1e-12, "{path:?} {size}");
            }
        }
    }
}

#[test]
fn exp_overflows_to_infinity_and_keeps_nan() {
    for path in Path::ALL {
        assert_eq!(path.dispatch(1, Elementary(1e9))[0], f64::INFINITY);
        assert!(path.dispatch(1, Elementary(f64::NAN))[0].is_nan());
    }
}

#[test]
fn a_singular_matrix_becomes_definite_and_barely_moves() {
    let singular = Mat::from_fn(4, 4, |i, j| (i * j) as f64);
    let [_, _, definite] = Path::Lanes.dispatch(4, Cubic(&singular));
    assert!(definite.llt(faer::Side::Lower).is_ok());
    assert!((definite - singular).norm_max() < 1e-10);
}

#[test]
fn quantiles_invert_the_tail() {
    assert!((normal::upper_quantile(0.05) - 1.644_853_626_951_472_2).abs() < 1e-14);
    for tail in [0.5, 0.499_999, 0.1, 1e-5, 1e-17] {
        assert!((normal::upper_tail(normal::upper_quantile(tail)) / tail - 1.0).abs() < 1e-12);
    }
}
