//! Runs of the authors' R package, replayed with the draws that they used.

use faer::Mat;
use serde_json::{Value, from_value};

use crate::linalg::Path;
use crate::models::{Design, Draws, Model, Prior, Rows, Viking};

const RUNS: [&str; 5] =
    ["diagonal", "diagonal_expansion", "diagonal_transition", "known_drift", "scalar"];

struct Scripted(std::vec::IntoIter<f64>);

impl Draws for Scripted {
    fn fill(&mut self, lane: usize, lanes: usize, normals: &mut [f64]) {
        normals.chunks_mut(lanes).for_each(|group| group[lane] = self.0.next().unwrap());
    }
}

fn flat(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(flat).collect(),
        _ => value.as_f64().into_iter().collect(),
    }
}

fn model(run: &Value) -> Viking {
    let (start, mut settings) = (&run["start"], run["settings"].clone());
    let prior = Prior::default()
        .coefficients(flat(&start["theta"]))
        .covariance(from_value::<Vec<Vec<f64>>>(start["P"].clone()).unwrap())
        .noise_variance(flat(&start["a"])[0].exp())
        .noise_uncertainty(flat(&start["s"])[0])
        .drift_variance(flat(&start["b"]).into_iter().map(f64::ln_1p).collect::<Vec<_>>())
        .drift_uncertainty(from_value::<Vec<Vec<f64>>>(start["Sigma"].clone()).unwrap());
    settings["seed"] = 0.into();
    from_value::<Viking>(settings).unwrap().prior(prior)
}

fn replay(run: &Value, path: Path) {
    let (viking, design) = (model(run), Design { size: 3, ..Design::default() });
    let model = Model::from(viking.clone());
    model.check(Some(design)).unwrap();
    let mut filter = model.filter(design, path);
    let mut state = filter.start(viking.prior.as_ref().unwrap().iter().next().unwrap());
    let (lane, mut rows) = (filter.lanes() - 1, Rows::new(design, filter.lanes()));
    filter.load(lane, &state);

    let mut draws = Scripted(flat(&run["normals"]).into_iter());
    let entries = flat(&run["settings"]["transition"]);
    let k = Mat::from_fn(3, 3, |i, j| entries[3 * i + j]);
    let unpack = |packed: &[f64]| {
        Mat::from_fn(3, 3, |i, j| packed[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
    };
    let all =
        |matrix: Mat<f64>| matrix.col_iter().flat_map(|column| column.iter().copied()).collect();
    for (t, y) in flat(&run["y"]).into_iter().enumerate() {
        filter.store(lane, &mut state);
        let mut found: Vec<(&str, Vec<f64>)> = vec![
            ("K_theta", all(&k * Mat::from_fn(3, 1, |i, _| state[i]))),
            ("K_P_Kt", all(&k * unpack(&state[3..9]) * k.transpose())),
            ("a", vec![state[9]]),
            ("s_plus_rho", vec![state[10] + viking.rho_a]),
        ];
        if viking.learn_drift {
            let walk = Mat::<f64>::identity(3, 3) * faer::Scale(viking.rho_b);
            found.push(("b", state[11..14].into()));
            found.push(("Sigma_plus_rho", all(unpack(&state[14..20]) + walk)));
        }
        for (name, ours) in found {
            let theirs = flat(&run["before_each_row"][name][t]);
            assert!(!theirs.is_empty());
            for (ours, theirs) in ours.iter().zip(theirs) {
                assert!(
                    (ours - theirs).abs() < 1e-12,
                    "{name} at row {t}, {path:?}: {ours} {theirs}"
                );
            }
        }
        rows.set(lane, 1, false, &[vec![y], flat(&run["x"][t])].concat());
        filter.learn(&rows, &mut draws);
    }
}

#[test]
fn matches_the_r_package_on_every_path() {
    for name in RUNS {
        let file = format!("{}/../shared/reference/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let Ok(text) = std::fs::read_to_string(file) else {
            // Straight to the stream, which the test harness does not capture.
            let note = b"skipped: the R package's reference runs are absent\n";
            return std::io::Write::write_all(&mut std::io::stderr(), note).unwrap();
        };
        for path in Path::ALL {
            replay(&serde_json::from_str(&text).unwrap(), path);
        }
    }
}
