//! Tests how the runtime runs jobs, stops them and reports their failures, and how it clears
//! memory.

use smoothier_engine::runtime::{Instructions, Runtime};
use smoothier_engine::Error;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

#[test]
fn a_monitor_stops_the_remaining_jobs() {
    let started = AtomicUsize::new(0);
    let runtime = Runtime::new(2, Instructions::best(), Some(|_| false));
    let result = runtime.map(vec![(); 100_000], 1e9, |_, ()| {
        started.fetch_add(1, Relaxed);
        thread::sleep(Duration::from_millis(1));
        Ok(())
    });
    assert_eq!(result, Err(Error::Interrupted));
    assert!(started.into_inner() < 100_000);
}

#[test]
fn cheap_work_stays_on_the_calling_thread() {
    let runtime = Runtime::new(4, Instructions::best(), None);
    let threads = runtime.map(vec![(); 1000], 1000.0, |_, ()| Ok(thread::current().id())).unwrap();
    assert!(threads.iter().all(|&id| id == thread::current().id()));
}

#[test]
fn the_first_failure_is_the_one_reported() {
    let runtime = Runtime::new(3, Instructions::best(), None);
    let fail_from_40 =
        |_: &Runtime, job| if job < 40 { Ok(()) } else { Err(Error::OutOfMemory(job)) };
    assert_eq!(runtime.map((0..100).collect(), 1e9, fail_from_40), Err(Error::OutOfMemory(40)));
}

#[test]
fn new_memory_is_cleared_at_any_size() {
    for length in [0, 3, 1 << 18, (3 << 20) + 5] {
        let mut memory = vec![std::mem::MaybeUninit::new([7u64; 2]); length + 2];
        let cells = smoothier_engine::runtime::zeroed(&mut memory[1..=length]);
        assert!(cells.len() == length && cells.iter().all(|cell| *cell == [0; 2]));
    }
}
