//! The bindings that turn fields into fields: smoothers, moving statistics and Fourier filters.
//!
//! In each binding, `x` is a field or an array of fields, and `settings` configure the engine's
//! runtime. `modes` is a named list of options, and a *window* is the cells around a cell.

use crate::call::run;
use crate::input::*;
use crate::output::{array, array_like};
use crate::window::{two_numbers, Neighborhood};
use extendr_api::prelude::*;
use smoothier_engine::shuman::{Filter, Rim};
use smoothier_engine::smooth::{Missing, Options, Smoother};
use smoothier_engine::spectrum::{self, Input};
use smoothier_engine::statistic::{Focal, Statistic};
use smoothier_engine::window::disk_weights;
use smoothier_engine::Boundary;

/// Reads the `statistic` of some `modes`, with any `probability`.
pub fn statistic(modes: &Robj) -> Statistic {
    let statistics = [
        ("sum", Statistic::Sum),
        ("mean", Statistic::Mean),
        ("min", Statistic::Min),
        ("max", Statistic::Max),
        ("sd", Statistic::Sd),
        ("majority", Statistic::Majority),
        ("median", Statistic::Quantile(0.5)),
        ("quantile", Statistic::Quantile(number(&item(modes, "probability")))),
    ];
    choose(text(&item(modes, "statistic")), &statistics)
}

/// Reads how missing cells are treated, from the element `na` of some `modes`.
pub fn missing_mode(modes: &Robj) -> Missing {
    let choices = [
        ("omit", Missing::Omit),
        ("fill", Missing::Fill),
        ("zero", Missing::Zero),
        ("propagate", Missing::Propagate),
    ];
    choose(text(&item(modes, "na")), &choices)
}

/// Smooths each field of `x` over a `window`. `modes` has `boundary` and `na`, and may have
/// `min_present` and `digits`.
#[extendr]
fn engine_smooth(x: Robj, window: Robj, modes: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let options = Options {
            boundary: boundaries(&item(&modes, "boundary")),
            missing: missing_mode(&modes),
            path: forced_path(&settings),
        };
        let [min_present, digits] =
            ["min_present", "digits"].map(|name| optional_number(&item(&modes, name)));
        let options = (options, min_present.unwrap_or(0.0));
        let (stack, given) = (Stack::new(&x), Neighborhood::new(&window));
        array_like(&x, |out| given.window().smooth(runtime, &stack.layers(), options, digits, out))
    })
}

/// Computes a moving statistic of each field of `x` over a `window`. `modes` has `statistic`,
/// `probability`, `boundary`, `na` and `min_present`.
#[extendr]
fn engine_focal(x: Robj, window: Robj, modes: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let given = Neighborhood::new(&window);
        let focal = Focal {
            statistic: statistic(&modes),
            window: given.window(),
            boundary: boundaries(&item(&modes, "boundary")),
            missing: missing_mode(&modes),
            min_present: number(&item(&modes, "min_present")),
        };
        array_like(&x, |out| focal.apply(runtime, &Stack::new(&x).layers(), out))
    })
}

/// Returns the name of the algorithm that would smooth `x` with this `kernel`.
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

/// Returns the Fourier transform of the field `x`, padded with zeros to the shape `grid`.
#[extendr]
fn engine_field_spectrum(x: Robj, grid: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let grid = pair(&grid);
        array(&grid, |out| spectrum::of_field(runtime, Stack::new(&x).only(), grid, out))
    })
}

/// Returns smoothie's `W`: the scaled Fourier transform of a `kernel`, wrapped on the shape `grid`.
#[extendr]
fn engine_kernel_spectrum(kernel: Robj, grid: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let grid = pair(&grid);
        array(&grid, |out| spectrum::of_kernel(runtime, Weights::new(&kernel).kernel(), grid, out))
    })
}

/// Multiplies a spectrum by `gains` and transforms it back. `x` is that spectrum if it is complex,
/// and otherwise a field. The result is cut to the shape `extent` and rounded to `digits`.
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

/// Applies Shuman's filter with these smoothing `indices` to each field of `x`, `times` times.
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

/// Returns the weights of a disk with one radius, or with one for each dimension. They add up to 1.
#[extendr]
fn engine_disk(radii: Robj, settings: Robj) -> Robj {
    run(&settings, |runtime| {
        let weights = disk_weights(runtime, two_numbers(&radii))?;
        array(weights.shape(), |out| {
            out.copy_from_slice(weights.as_slice_memory_order().expect("an owned array"));
            Ok(())
        })
    })
}

extendr_module! {
    mod smoothing;
    fn engine_smooth;
    fn engine_focal;
    fn engine_path;
    fn engine_field_spectrum;
    fn engine_kernel_spectrum;
    fn engine_filter;
    fn engine_shuman;
    fn engine_disk;
}
