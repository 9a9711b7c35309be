//! Standard normal draws, from one ChaCha8 stream per series.

use std::sync::LazyLock;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::engine::table::Key;
use crate::engine::threads::Monitor;
use crate::linalg::normal;
use crate::models::Draws;

/// A draw is one of this many equally likely quantiles. The table fits the fastest cache, and its
/// coarseness is far below the Monte Carlo error of even the most draws allowed.
const LEVELS: usize = 4096;

static QUANTILES: LazyLock<Box<[f32; LEVELS]>> = LazyLock::new(|| {
    let quantile = |level| normal::upper_quantile((level as f64 + 0.5) / LEVELS as f64);
    let upper: Vec<_> = (0..LEVELS / 2).map(quantile).collect();
    let deviation = (upper.iter().map(|z| z * z).sum::<f64>() / upper.len() as f64).sqrt();
    let signed = |level: usize| upper[level / 2] * if level.is_multiple_of(2) { 1.0 } else { -1.0 };
    Box::new(std::array::from_fn(|level| (signed(level) / deviation) as f32))
});

/// The stream of each lane's series.
pub struct Streams<'a> {
    streams: Vec<Stream>,
    monitor: Option<&'a Monitor>,
}

/// Opened at the first draw, since most models make none.
#[derive(Clone, Default)]
struct Stream {
    seed: [u8; 32],
    words_used: u64,
    generator: Option<ChaCha8Rng>,
}

impl<'a> Streams<'a> {
    pub fn new(lanes: usize, monitor: Option<&'a Monitor>) -> Self {
        Self { streams: vec![Stream::default(); lanes], monitor }
    }

    pub fn open(&mut self, lane: usize, seed: u64, key: &Key, words_used: u64) {
        let stream = &mut self.streams[lane];
        let key_hash = xxhash_rust::xxh3::xxh3_128(key.text().as_bytes());
        stream.seed[..8].copy_from_slice(&seed.to_le_bytes());
        stream.seed[8..24].copy_from_slice(&key_hash.to_le_bytes());
        (stream.words_used, stream.generator) = (words_used, None);
    }

    pub fn words_used(&self, lane: usize) -> u64 {
        self.streams[lane].words_used
    }
}

impl Draws for Streams<'_> {
    fn fill(&mut self, lane: usize, lanes: usize, normals: &mut [f64]) {
        let stream = &mut self.streams[lane];
        let generator = stream.generator.get_or_insert_with(|| {
            let mut generator = ChaCha8Rng::from_seed(stream.seed);
            generator.set_word_pos(stream.words_used.into());
            generator
        });
        let words = match lanes {
            8 => draw::<8>(generator, lane, normals),
            4 => draw::<4>(generator, lane, normals),
            2 => draw::<2>(generator, lane, normals),
            _ => draw::<1>(generator, lane, normals),
        };
        stream.words_used = stream.words_used.wrapping_add(words as u64);
    }

    fn interrupted(&self) -> bool {
        self.monitor.is_some_and(|monitor| monitor.check().is_err())
    }
}

/// Each draw takes 16 bits, and each call whole words. Returns how many.
fn draw<const LANES: usize>(generator: &mut ChaCha8Rng, lane: usize, normals: &mut [f64]) -> usize {
    let (groups, quantiles) = (normals.as_chunks_mut::<LANES>().0, &**QUANTILES);
    let look_up = |groups: &mut [[f64; LANES]], bits: u64| {
        for (k, group) in groups.iter_mut().enumerate() {
            group[lane % LANES] = quantiles[(bits >> (16 * k)) as usize % LEVELS].into();
        }
    };
    let (fours, rest) = groups.as_chunks_mut::<4>();
    fours.iter_mut().for_each(|four| look_up(four, generator.next_u64()));
    rest.chunks_mut(2).for_each(|two| look_up(two, generator.next_u32().into()));
    groups.len().div_ceil(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::table::KeyValue;

    fn drawn(seed: u64, key: i128, words_used: u64, count: usize) -> Vec<f64> {
        let (mut streams, mut normals) = (Streams::new(1, None), vec![0.0; count]);
        streams.open(0, seed, &Key::new([&KeyValue::Integer(key)]), words_used);
        streams.fill(0, 1, &mut normals);
        normals
    }

    #[test]
    fn draws_have_the_moments_of_a_standard_normal() {
        let normals = drawn(0, 7, 0, 1_000_000);
        let moment = |power| normals.iter().map(|z| z.powi(power)).sum::<f64>() / 1e6;
        assert!(moment(1).abs() < 0.004 && moment(3).abs() < 0.02);
        assert!((moment(2) - 1.0).abs() < 0.006 && (moment(4) - 3.0).abs() < 0.05);
    }

    #[test]
    fn draws_are_the_streams_bytes_in_pairs() {
        for (words_used, count) in [(0, 1), (1, 2), (61, 7), (63, 300)] {
            let (mut streams, mut normals) = (Streams::new(1, None), vec![0.0; count]);
            streams.open(0, 5, &Key::new([]), words_used);
            streams.fill(0, 1, &mut normals);
            assert_eq!(streams.words_used(0), words_used + count.div_ceil(2) as u64);

            let mut bytes = vec![0; 4 * words_used as usize + 2 * count];
            ChaCha8Rng::from_seed(streams.streams[0].seed).fill_bytes(&mut bytes);
            let pairs = bytes[4 * words_used as usize..].as_chunks().0.iter();
            let levels = pairs.map(|pair| usize::from(u16::from_le_bytes(*pair)) % LEVELS);
            assert!(levels.map(|level| f64::from(QUANTILES[level])).eq(normals));
        }
    }

    #[test]
    fn a_stream_resumes_and_depends_on_seed_and_key() {
        assert_eq!(drawn(0, 7, 0, 400)[202..], drawn(0, 7, 101, 198));
        assert_ne!(drawn(0, 7, 0, 8), drawn(1, 7, 0, 8));
        assert_ne!(drawn(0, 7, 0, 8), drawn(0, 8, 0, 8));
    }
}
