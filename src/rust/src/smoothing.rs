//! The bindings that turn fields into fields.

use crate::call::run;
use crate::input::*;
use crate::output::{array, array_like};
use extendr_api::prelude::*;
use smoothier_engine::shuman::{Filter, Rim};
use smoothier_engine::smooth::{Missing, Options, Smoother};
use smoothier_engine::spectrum::{self, Input};
use smoothier_engine::{disk_weights, Boundary};

#[extendr]
fn engine_smooth(
    x: Robj,
    kernel: Robj,
    boundary: Robj,
    na: &str,
    digits: Robj,
    settings: Robj,
) -> Robj {
    run(&settings, |runtime| {
        let modes = [
            ("omit", Missing::Omit),
            ("fill", Missing::Fill),
            ("zero", Missing::Zero),
            ("propagate", Missing::Propagate),
        ];
        let options = Options {
            boundary: boundaries(&boundary),
            missing: choose(na, &modes),
            path: forced_path(&settings),
        };
        let (stack, weights) = (Stack::new(&x), Weights::new(&kernel));
        let layers = stack.layers();
        let smoother = Smoother::new(runtime, weights.kernel(), &layers, options)?;
        array_like(&x, |out| smoother.apply(runtime, &layers, out, optional_number(&digits)))
    })
}

#[extendr]
fn engine_path(x: Robj, kernel: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let options = Options {
            boundary: [Boundary::Zero; 2],
            missing: Missing::Zero,
            path: forced_path(&settings),
        };
        let weights = Weights::new(&kernel);
        let taken =
            Smoother::new(runtime, weights.kernel(), &Stack::new(&x).layers(), options)?.path();
        Ok(PATHS.iter().find(|(_, path)| *path == taken).expect("every path has a name").0.into())
    })
}

#[extendr]
fn engine_field_spectrum(x: Robj, grid: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let grid = pair(&grid);
        array(&grid, |out| spectrum::of_field(runtime, Stack::new(&x).only(), grid, out))
    })
}

#[extendr]
fn engine_kernel_spectrum(kernel: Robj, grid: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let grid = pair(&grid);
        array(&grid, |out| spectrum::of_kernel(runtime, Weights::new(&kernel).kernel(), grid, out))
    })
}

#[extendr]
fn engine_filter(x: Robj, extent: Robj, gains: Robj, digits: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let (gains, extent) = ((cells(&gains), shape(&gains)), pair(&extent));
        let filter = |input: Input| {
            array(&extent, |out| {
                spectrum::filter(runtime, input, gains, (out, extent), number(&digits))
            })
        };
        match x.is_complex() {
            true => filter(Input::Spectrum(cells(&x))),
            false => filter(Input::Field(Stack::new(&x).only())),
        }
    })
}

#[extendr]
fn engine_shuman(x: Robj, indices: Robj, times: f64, boundary: &str, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let rim = choose(
            boundary,
            &[("fixed", Rim::Fixed), ("edge", Rim::Edge), ("periodic", Rim::Periodic)],
        );
        let filter = Filter { indices: cells(&indices), times: times as usize, rim };
        array_like(&x, |out| filter.apply(runtime, &Stack::new(&x).layers(), out))
    })
}

#[extendr]
fn engine_disk(radius: f64, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let weights = disk_weights(runtime, radius)?;
        array(weights.shape(), |out| {
            out.copy_from_slice(weights.as_slice_memory_order().expect("an owned array"));
            Ok(())
        })
    })
}

extendr_module! {
    mod smoothing;
    fn engine_smooth;
    fn engine_path;
    fn engine_field_spectrum;
    fn engine_kernel_spectrum;
    fn engine_filter;
    fn engine_shuman;
    fn engine_disk;
}
