//! The slice interface: its errors, and that a row allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use polars_viking::{
    AutoViking, Kalman, Model, Prior, SeriesFilter, Status, Swvakf, Vbakf, Viking,
};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's guarantees are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's guarantees are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_after_warming_up(model: &Model, features: usize) -> usize {
    let mut filter = SeriesFilter::new(model.clone(), features, true).unwrap();
    let (mut x, mut before) = (vec![0.0; features], 0);
    for t in 0..200 {
        if t == 170 {
            before = ALLOCATIONS.get();
        }
        x.iter_mut().enumerate().for_each(|(j, x)| *x = ((t * (j + 2)) as f64).sin());
        filter.update(&x, if t % 9 == 0 { f64::NAN } else { x[0] + (t * t) as f64 % 1.7 }).unwrap();
    }
    ALLOCATIONS.get() - before
}

#[test]
fn a_row_allocates_nothing() {
    let models: [Model; 6] = [
        AutoViking::default().into(),
        Viking::default().into(),
        Viking::default().prior(Prior::default()).transition(0.9).n_mc(0).into(),
        Kalman::new(Prior::default()).into(),
        Vbakf::new(Prior::default()).into(),
        Swvakf::new(Prior::default()).into(),
    ];
    for model in &models {
        for features in [4, 9, 65] {
            // The first run fills the process-wide tables.
            allocations_after_warming_up(model, features);
            assert_eq!(allocations_after_warming_up(model, features), 0, "{model:?} {features}");
        }
    }
}

#[test]
fn a_local_level_matches_the_arithmetic_by_hand() {
    let mut filter =
        SeriesFilter::new(Kalman::new(Prior::default().drift_variance(1.0)), 0, true).unwrap();
    let first = filter.update(&[], 3.0).unwrap();
    assert_eq!((first.mean, first.variance, first.status), (0.0, 3.0, Status::Ok));
    assert_eq!(filter.coefficients(), Some(vec![2.0]));
    filter.mark_break();
    let later = filter.forecast(&[], 4).unwrap();
    assert!((later.variance - (2.0 / 3.0 + 4.0 + 1.0 + 1.0)).abs() < 1e-14);
    let (low, high) = later.interval(95.0).unwrap();
    assert!((high - low - 2.0 * 1.959_963_984_540_054 * later.variance.sqrt()).abs() < 1e-12);
}

#[test]
fn errors_name_the_argument_and_change_nothing() {
    let message = |result: polars_viking::Result<SeriesFilter>| result.unwrap_err().to_string();
    assert!(
        message(SeriesFilter::new(Viking::default().n_mc(usize::MAX), 1, true))
            .starts_with("n_mc = ")
    );
    assert!(
        message(SeriesFilter::new(Viking::default(), usize::MAX, true)).starts_with("features = ")
    );
    let short = Kalman::new(Prior::default().covariance([1.0, 2.0]));
    assert!(message(SeriesFilter::new(short, 2, true)).starts_with("covariance = [1.0, 2.0]"));

    let mut filter = SeriesFilter::new(Kalman::new(Prior::default()), 1, true).unwrap();
    let before = filter.forecast(&[1.0], 1).unwrap();
    assert!(
        filter
            .update(&[f64::INFINITY], 1.0)
            .unwrap_err()
            .to_string()
            .starts_with("features[0] = inf")
    );
    assert!(filter.update(&[], 1.0).unwrap_err().to_string().starts_with("features = 0 values"));
    assert!(filter.forecast(&[1.0], 0).unwrap_err().to_string().starts_with("horizon = 0"));
    assert_eq!(filter.forecast(&[1.0], 1).unwrap(), before);
}
