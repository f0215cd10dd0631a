//! Computes the fraction of events in the window around each cell, and adds the fractions up as
//! they come. Only the `smoothed` route ever holds a whole field of fractions.
//!
//! # How the parts fit
//!
//! `sweep` is the entry point. It sends each window down one of three routes:
//!
//! - `counting` takes boxes, and disks on the sphere, and counts their events in summed-area
//!   tables.
//! - `transformed` takes other windows on a plane, which share a Fourier transform of the events.
//! - `smoothed` takes any window that is left, and smooths whole fields with it.
//!
//! Each route cuts its work into jobs, whose bookkeeping is in `scan`. A job hands its cells to
//! `gather`, which adds up the sums of the fractions skill score (FSS), and fills a `batch` for the
//! other methods. Beforehand, `presence` finds the cells that have too little of their window
//! present to be scored.
//!
//! # How the grid is cut up
//!
//! Cells lie in memory column by column.
//!
//! ```text
//!           <------------- strip -------------> <--- next strip ...
//!           <- group ->
//!           16 columns
//!          +-----------+-----------+-----------+-----------+--
//!  32 rows | |         |###########|           |           |
//!          | | chunk   |## block ##|           |           |
//!          | |         |###########|           |           |
//!          +-----------+-----------+-----------+-----------+--
//!  32 rows |           |           |           |           |
//!          :           :           :           :           :
//!          +-----------+-----------+-----------+-----------+--
//!
//!  chunk  32 consecutive cells of one column. Their event bits fill one `u32`.
//!  block  The chunks at one height in one group: 32 rows by 16 columns. `counting` skips a
//!         block if its windows hold no event.
//!  group  16 adjacent columns, at their full height. `counting` advances a group at a time.
//!  strip  The adjacent columns, at their full height, that one job takes. In `counting`, a strip
//!         is 32 groups or more, unless the grid ends first.
//!  tile   The rectangle that one job of `transformed` takes, in place of a strip.
//!  team   The regions that cover exactly the same cells of a block, and so share one count:
//!
//!         +-----------+-----------+
//!         | A B C     | A B : A C |    Left block:  one team, {A, B, C}.
//!         | A B C     | A B : A C |    Right block: three teams, {A}, {B} and {C}.
//!         +-----------+-----------+
//! ```
//!
//! # How the results flow
//!
//! ```text
//!  route --chunks--> Gather --+--> Squares (the sums of the FSS) --+--> Piece --> Scanned
//!                             +--> Batch --> Reducer --------------+
//!
//!  batch  The fractions of up to 32 chunks, on their way to a reducer: the other methods' sums.
//!  piece  What one job found for one threshold, window and region. `sweep` joins the pieces.
//! ```
//!
//! A side is the observation (index 0) or the forecast (index 1). A chunk or a block is wet if any
//! of its windows holds an event, and is dry otherwise.

pub(super) mod batch;
mod counting;
pub(super) mod gather;
pub(super) mod presence;
mod scan;
pub(super) mod smoothed;
pub(super) mod sweep;
mod transformed;
