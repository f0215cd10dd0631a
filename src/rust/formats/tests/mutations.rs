//! Damages the fixtures. Reading one may fail, but must not end the process, hang or hoard memory.
//!
//! `SMOOTHIER_MUTATIONS=0..20000` sets the seeds, each of which damages every fixture once.

mod common;

use common::{fixture, scratch, table};
use fastrand::Rng;
use smoothier_formats::grid::{Grid, Projection};
use smoothier_formats::open;
use std::alloc::{GlobalAlloc, Layout, System};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

/// The time after which the reading of one file counts as a hang.
const PATIENCE: Duration = Duration::from_secs(20);
/// The most cells in a grid that the test decodes. A header may claim any grid within the limits,
/// and a grid of fill values needs no bytes in the file.
const MOST_CELLS: usize = 1 << 20;
/// The most memory that reading a damaged file may take.
const MOST_BYTES: usize = 512 << 20;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// An allocator that records the bytes in use in `HELD`, and their maximum in `PEAK`.
struct Counting;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let size = layout.size();
        PEAK.fetch_max(HELD.load(Relaxed).saturating_add(size), Relaxed);
        let block = System.alloc(layout);
        HELD.fetch_add(if block.is_null() { 0 } else { size }, Relaxed);
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        System.dealloc(block, layout);
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Damages `bytes` in one random way.
fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    // HDF5 files are mostly zeros that nothing reads.
    let mut places = std::iter::repeat_with(|| random.usize(..bytes.len())).take(20);
    let place = places.find(|&at| bytes[at..].iter().take(4).any(|&byte| byte != 0)).unwrap_or(0);
    let end = |length: usize| bytes.len().min(place + length);
    match random.u8(..11) {
        0 => bytes.truncate(place + 1),
        1 => drop(bytes.drain(place + 1..end(random.usize(1..64)))),
        2 => {
            let end = end(random.usize(1..64));
            bytes[place..end].fill([0, 255][random.usize(..2)]);
        }
        3 | 4 => bytes[place] ^= 1 << random.u8(..8),
        5 | 6 => bytes[place] = random.u8(..),
        7 => redirect(bytes, random),
        _ => {
            let width = [2, 3, 4, 8][random.usize(..4)];
            let size = (u64::MAX >> random.usize(64 - 8 * width..64)).wrapping_add(random.u64(..2));
            let mut number = size.to_le_bytes()[..width].to_vec();
            if random.bool() {
                number.reverse();
            }
            bytes[place..].iter_mut().zip(number).for_each(|(byte, new)| *byte = new);
        }
    }
}

/// Makes one of HDF5's addresses a copy of another, which can close a loop.
fn redirect(bytes: &mut [u8], random: &mut Rng) {
    let is_address = |at: &usize| {
        let number = u64::from_le_bytes(bytes[*at..at + 8].try_into().unwrap());
        (48..bytes.len() as u64).contains(&number)
    };
    let places: Vec<_> = (0..bytes.len().saturating_sub(8)).step_by(8).filter(is_address).collect();
    if let (Some(&from), Some(&to)) = (random.choice(&places), random.choice(&places)) {
        bytes.copy_within(from..from + 8, to);
    }
}

/// Reads a file, and returns whether every slice that was tried could be read.
fn read(path: &Path) -> bool {
    let Ok(Some(file)) = open(path) else { return false };
    let mut is_whole = true;
    for (index, slice) in file.slices().iter().enumerate().take(100) {
        if slice.shape.as_ref().is_ok_and(|[columns, rows]| columns * rows > MOST_CELLS) {
            continue;
        }
        let (grid, field) = (file.grid(index), file.decode(index));
        is_whole &= grid.is_ok() && field.is_ok();
        if let (Ok(grid), Ok(field)) = (grid, field) {
            grid.upright();
            assert_eq!([Ok(grid.shape()), Ok(field.shape)], [0; 2].map(|_| slice.shape.clone()));
            field.value(field.shape.map(|side| side - 1));
            if let Grid::Axes { axes: [x, y], crs } = grid {
                let _ = Projection::new(&crs).map(|projection| projection.unproject([x[0], y[0]]));
            }
        }
    }
    is_whole
}

fn fixtures() -> Vec<(String, Vec<u8>)> {
    let rows =
        table("expected.tsv").into_iter().chain(table("refused.tsv")).chain(table("points.tsv"));
    let mut names: Vec<_> = rows.map(|row| row[0].clone()).collect();
    names.dedup();
    names.into_iter().map(|name| (name.clone(), std::fs::read(fixture(&name)).unwrap())).collect()
}

#[test]
fn damage_is_survived() {
    let seeds = std::env::var("SMOOTHIER_MUTATIONS").unwrap_or("0..250".into());
    let [first, end] =
        <[_; 2]>::from(seeds.split_once("..").unwrap()).map(|x| x.parse::<u64>().unwrap());
    let (starting, started) = channel();
    let reader = std::thread::spawn(move || {
        let (fixtures, path) = (fixtures(), scratch("mutant"));
        let mut counts = [0, 0];
        for seed in first..end {
            for (number, (name, bytes)) in fixtures.iter().enumerate() {
                let (mut bytes, mut random) =
                    (bytes.clone(), Rng::with_seed(seed << 8 | number as u64));
                (0..random.u8(1..=3)).for_each(|_| mutate(&mut bytes, &mut random));
                std::fs::write(&path, bytes).unwrap();
                starting.send(format!("{name} with seed {seed}")).unwrap();
                counts[usize::from(read(&path))] += 1;
                let peak = PEAK.swap(0, Relaxed);
                assert!(peak < MOST_BYTES, "{name} with seed {seed} asked for {peak} bytes");
            }
        }
        std::fs::remove_file(path).unwrap();
        println!("{} damaged files were refused, and {} read", counts[0], counts[1]);
    });
    let mut case = String::new();
    loop {
        match started.recv_timeout(PATIENCE) {
            Ok(next) => case = next,
            Err(RecvTimeoutError::Timeout) => panic!("{case} hangs"),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert!(reader.join().is_ok(), "{case} failed");
}

/// No truncated file may pass for a whole one, unless the cut falls between two GRIB messages.
#[test]
fn a_cut_is_noticed() {
    let path = scratch("cut");
    for (name, bytes) in fixtures().into_iter().filter(|(name, _)| name != "mixed.grib") {
        // A classic NetCDF file may end in up to three bytes of padding.
        for length in (0..bytes.len() - 3).rev().step_by(bytes.len() / 23) {
            let last = bytes[..length].iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1);
            std::fs::write(&path, &bytes[..length]).unwrap();
            assert!(bytes[..last].ends_with(b"7777") || !read(&path), "{name} cut at {length}");
        }
    }
    std::fs::remove_file(path).unwrap();
}
