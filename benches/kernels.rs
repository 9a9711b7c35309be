//! One step of each recursion, a forecast and an update, with one lane in use: `cargo bench`

use criterion::{Criterion, criterion_group, criterion_main};
use polars_viking::{AutoViking, Kalman, Model, Prior, SeriesFilter, Swvakf, Vbakf, Viking};
use rand::{RngExt, SeedableRng};

fn steps(criterion: &mut Criterion) {
    let models: [(&str, Model); 6] = [
        ("viking", Viking::default().into()),
        ("viking_expansion", Viking::default().n_mc(0).into()),
        ("auto_viking", AutoViking::default().into()),
        ("kalman", Kalman::new(Prior::default()).into()),
        ("vbakf", Vbakf::new(Prior::default()).into()),
        ("swvakf", Swvakf::new(Prior::default()).into()),
    ];
    for size in [2, 5, 10, 20, 50] {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let numbers: Vec<f64> = (0..4096 * size).map(|_| random.random_range(-1.0..1.0)).collect();
        for (name, model) in &models {
            let mut filter =
                SeriesFilter::new(model.clone(), size - 1, true).expect("valid settings");
            let mut rows = numbers.chunks(size).cycle();
            criterion.bench_function(&format!("{name}/{size}"), |bencher| {
                bencher.iter(|| rows.next().map(|row| filter.update(&row[1..], row.iter().sum())));
            });
        }
    }
}

criterion_group!(benches, steps);
criterion_main!(benches);
