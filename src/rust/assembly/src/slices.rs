//! Decodes slices in the order in which files store them, and keeps them until they are needed.
//!
//! - A *slice* is one 2-D array of a file. Its `Address` is the file's path and its index there.
//! - A *chunk* here is a set of compressed blocks of a file that together hold several whole
//!   slices. It is named by the index of its first slice.
//! - A *step* reads the slices of one forecast and its observation, and a *need* is a step's use of
//!   a slice. The [`Schedule`] lists all the needs in order. The caller moves it past the step in
//!   hand before each fetch, so a *next need* is always a later step's.
//! - An open file is either in memory, where it costs its `held` bytes, or on disk, where `held` is
//!   0 and it costs a descriptor.
//! - `runtime.map()` runs jobs in parallel, if their estimated cost in nanoseconds is worth it.
//!
//! Two things cost as much for one slice as for many: inflating a chunk that spans many slices, and
//! opening a file that cannot stay open. So whenever either must be done, the slices that the
//! schedule will need from it are decoded too. This is *reading ahead*, and each file of a step
//! gets a share of the free memory for it. A chunk or a file is then inflated once if those slices
//! fit its share, and a few times if they do not.

use crate::schedule::{Address, Schedule};
use smoothier_engine::runtime::Runtime;
use smoothier_formats::grid::Grid;
use smoothier_formats::{Error, Field, File};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// The most files that stay open on disk. Each costs a descriptor.
const MOST_DESCRIPTORS: usize = 64;
/// The number of files that may stay open in memory whatever their size: a forecast and an
/// observation.
const FILES_OF_ANY_SIZE: usize = 2;
/// The number of coming needs that are searched for a slice to give to an idle thread.
const NEEDS_SEARCHED: usize = 256;
/// The number of distinct grids that are remembered.
pub(crate) const KEPT_GRIDS: usize = 4;

/// A decoded slice. Equal grids usually share one allocation, so that their pointers can be
/// compared.
#[derive(Clone)]
pub struct Decoded {
    pub field: Arc<Field>,
    pub grid: Arc<Grid>,
}

/// The slice at each of some addresses, or the reason why it cannot be read.
pub(crate) type Fetched = HashMap<Address, Result<Decoded, Error>>;

/// A file's length and time of change, which tell whether it has changed since it was opened.
type Stamp = Option<(u64, SystemTime)>;

struct OpenFile {
    file: File,
    stamp: Stamp,
    /// The indices of the slices in each chunk that holds several.
    chunks: HashMap<usize, Vec<usize>>,
    /// The `grid_number` of the slice whose grid was last asked for, and that grid.
    grid: Option<(usize, Arc<Grid>)>,
}

/// A slice that waits for a later step.
struct Kept {
    decoded: Decoded,
    /// Whether decoding the slice again would mean inflating a whole chunk or opening its file
    /// anew.
    is_costly: bool,
}

/// A file that is being read, and the slices to decode from it.
struct Visit {
    path: PathBuf,
    opened: OpenFile,
    indices: Vec<usize>,
    stays_open: bool,
}

/// The open files and the decoded slices that later steps will need, within a memory limit.
#[derive(Default)]
pub struct SliceCache {
    pub(crate) schedule: Schedule,
    /// The most bytes that the kept slices and the open files take together. The slices get at
    /// least half, so [`FILES_OF_ANY_SIZE`] files may exceed it.
    limit: usize,
    files: HashMap<PathBuf, OpenFile>,
    kept: HashMap<Address, Kept>,
    /// The distinct grids of recent slices, with the most recently used last.
    grids: Vec<Arc<Grid>>,
    /// The number of slices that have been decoded.
    pub decodes: usize,
    /// The number of times that a closed file has been opened.
    pub openings: usize,
    /// The number of times that a set of slices has been decoded from shared chunks.
    pub chunk_reads: usize,
}

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// Adds an `item` to a `list`, and drops the oldest ones beyond a `limit`.
pub(crate) fn push_within<T>(list: &mut Vec<T>, item: T, limit: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(limit));
}

impl SliceCache {
    pub fn new(schedule: Schedule, limit: usize) -> Self {
        Self { schedule, limit, ..Self::default() }
    }

    /// Returns the slices at `addresses`. Any that are not kept are decoded in parallel.
    pub(crate) fn fetch(
        &mut self,
        runtime: &Runtime,
        addresses: &[&Address],
    ) -> smoothier_engine::Result<Fetched> {
        // 1. Take the slices that are kept, and stop keeping those that no later step needs.
        let (mut fetched, mut lacking) = (Fetched::new(), HashSet::new());
        let wanted: HashSet<_> = addresses.iter().copied().collect();
        for &address in &wanted {
            match self.kept.get(address) {
                Some(kept) => drop(fetched.insert(address.clone(), Ok(kept.decoded.clone()))),
                None => drop(lacking.insert(address.clone())),
            }
            if self.schedule.next_need(address).is_none() {
                self.kept.remove(address);
            }
        }
        // 2. Group the lacking slices by file.
        self.add_work_for_idle_threads(runtime, &mut lacking);
        let mut by_file = BTreeMap::<_, Vec<_>>::new();
        lacking
            .into_iter()
            .for_each(|address| by_file.entry(address.path).or_default().push(address.index));
        // 3. Open and decode the files in batches. Small files go first, so that the room which
        // they do not need is left for the large ones.
        let mut waiting: Vec<_> = by_file.into_iter().collect();
        waiting.sort_by_cached_key(|(path, _)| Reverse(stamp(path)));
        while !waiting.is_empty() {
            let batch = waiting.split_off(waiting.len().saturating_sub(2 * runtime.threads()));
            let visits = self.open(runtime, batch, &mut fetched)?;
            self.decode(runtime, visits, waiting.len(), &mut fetched)?;
            // Dropping the slices that were only read ahead lets eviction free their memory.
            fetched.retain(|address, _| wanted.contains(address));
        }
        // 4. Close the files that no later step needs.
        self.files.retain(|path, _| self.schedule.needs_file(path));
        Ok(fetched)
    }

    /// Adds the next slices of the schedule to the `lacking` ones, so that no thread is idle. Each
    /// of up to 8 threads gets two, since one slice may take far longer than another. Nothing is
    /// added once the kept slices fill half of their room, which is left for reading ahead.
    fn add_work_for_idle_threads(&self, runtime: &Runtime, lacking: &mut HashSet<Address>) {
        let batch = if runtime.threads() > 1 { (2 * runtime.threads()).min(16) } else { 1 };
        let mut coming = self.schedule.coming().take(NEEDS_SEARCHED);
        while !lacking.len().is_multiple_of(batch)
            && self.kept_bytes(false) < self.slice_limit() / 2
        {
            match coming.find(|address| !self.kept.contains_key(address)) {
                Some(address) => lacking.insert(address),
                None => break,
            };
        }
    }

    /// Opens some `files`, each with the indices of its wanted slices, and decides which stay open.
    /// The slices of a file that fails get its error in `fetched`.
    fn open(
        &mut self,
        runtime: &Runtime,
        mut files: Vec<(PathBuf, Vec<usize>)>,
        fetched: &mut Fetched,
    ) -> smoothier_engine::Result<Vec<Visit>> {
        // The files that are open come first, so that a new file cannot take their room.
        files.sort_by_key(|(path, _)| !self.files.contains_key(path));
        let jobs: Vec<_> = files.iter().map(|(path, _)| (path, self.files.remove(path))).collect();
        let closed = jobs.iter().filter(|(_, opened)| opened.is_none()).count();
        self.openings += closed;
        let opened =
            runtime.map(jobs, 1e5 * closed as f64, |_, (path, opened)| Ok(reopen(path, opened)))?;
        let mut visits = Vec::<Visit>::new();
        for ((path, mut indices), opened) in files.into_iter().zip(opened) {
            indices.sort_unstable();
            match opened {
                Ok(opened) => {
                    let staying =
                        visits.iter().filter(|visit| visit.stays_open).map(|visit| &visit.opened);
                    let stays_open = self.has_room_for(&opened.file, staying);
                    visits.push(Visit { path, opened, indices, stays_open });
                }
                Err(error) => {
                    let failure =
                        |index| (Address { path: path.clone(), index }, Err(error.clone()));
                    fetched.extend(indices.into_iter().map(failure));
                }
            }
        }
        Ok(visits)
    }

    /// Returns whether a `file` can stay open beside the open files and some `others`. No file ever
    /// gives up its place, since files that take turns would then all be opened at every step.
    fn has_room_for<'a>(&'a self, file: &File, others: impl Iterator<Item = &'a OpenFile>) -> bool {
        let alike = self
            .files
            .values()
            .chain(others)
            .filter(|other| (other.file.held > 0) == (file.held > 0));
        let (count, bytes) = alike
            .fold((0, file.held), |(count, bytes), other| (count + 1, bytes + other.file.held));
        match file.held {
            0 => count < MOST_DESCRIPTORS,
            _ => count < FILES_OF_ANY_SIZE || bytes <= self.limit / 2,
        }
    }

    /// Decodes the slices of some `visits` into `fetched`, and reads ahead in their files.
    /// `waiting` is the number of files in later batches, for which room is left.
    fn decode(
        &mut self,
        runtime: &Runtime,
        mut visits: Vec<Visit>,
        waiting: usize,
        fetched: &mut Fetched,
    ) -> smoothier_engine::Result<()> {
        // 1. Share the free memory among the files that are worth reading ahead in, and make room
        // for what they take. Kept slices that are cheap to decode again count as free memory.
        let staying = visits.iter().filter(|visit| visit.stays_open);
        let limit = self.slice_limit_beside(staying.map(|visit| visit.opened.file.held).sum());
        let mut readers: Vec<_> =
            visits.iter_mut().filter(|visit| visit.is_worth_reading_ahead()).collect();
        let (free, mut taken) = (limit.saturating_sub(self.kept_bytes(true)), 0);
        while let Some(visit) = readers.pop() {
            taken += self.read_ahead(visit, (free - taken) / (readers.len() + 1 + waiting));
        }
        self.evict(limit - taken);

        // 2. Decode in parallel, with one job for each chunk or lone slice.
        let jobs: Vec<_> = visits
            .iter()
            .enumerate()
            .flat_map(|(place, visit)| visit.jobs().map(move |job| (place, job)))
            .collect();
        let fields = runtime.map(jobs.iter().collect(), 1e6, |runtime, (place, indices)| {
            let file = &visits[*place].opened.file;
            Ok(match indices[..] {
                [index] => file.decode(index).map(|field| vec![field]),
                _ => file.decode_together(runtime, indices),
            })
        })?;
        runtime.check()?;
        // 3. Give each field its grid, and keep it if a later step needs it. A file that has
        //    changed during this visit is refused, since half of one version and half of another
        //    might decode without an error. The caller checks for a change between visits.
        let have_changed: Vec<_> =
            visits.iter().map(|visit| visit.opened.stamp != stamp(&visit.path)).collect();
        for ((place, indices), fields) in jobs.into_iter().zip(fields) {
            let visit = &mut visits[place];
            let is_chunked = visit.chunk(indices[0]).is_some();
            self.decodes += indices.len();
            self.chunk_reads += usize::from(is_chunked);
            let mut fields = fields.map(Vec::into_iter);
            for index in indices {
                let field =
                    fields.as_mut().map(|fields| fields.next().expect("each slice has a field"));
                let decoded = field.map_err(|error| error.clone()).and_then(|field| {
                    let grid = self.grid_of(&mut visit.opened, index)?;
                    match have_changed[place] || grid.shape() != field.shape {
                        true => Err(Error("changed while it was read".into())),
                        false => Ok(Decoded { field: Arc::new(field), grid }),
                    }
                });
                let address = Address { path: visit.path.clone(), index };
                if let (Ok(decoded), Some(_)) = (&decoded, self.schedule.next_need(&address)) {
                    let is_costly = is_chunked || !visit.stays_open;
                    self.kept.insert(address.clone(), Kept { decoded: decoded.clone(), is_costly });
                }
                fetched.insert(address, decoded);
            }
        }
        // 4. Hold on to the files that stay open, and return to the memory limit.
        let staying = visits
            .into_iter()
            .filter(|visit| visit.stays_open && self.schedule.needs_file(&visit.path));
        self.files.extend(staying.map(|visit| (visit.path, visit.opened)));
        self.evict(self.slice_limit());
        Ok(())
    }

    /// Adds to a `visit` the slices that are needed next and that would otherwise repeat its
    /// opening or its inflating, up to an `allowance` of bytes. Returns the bytes that they take.
    fn read_ahead(&self, visit: &mut Visit, allowance: usize) -> usize {
        let chosen: HashSet<_> = visit.indices.iter().copied().collect();
        let sharing: Vec<_> = if visit.stays_open {
            let chunks: HashSet<_> =
                chosen.iter().filter_map(|&index| visit.chunk(index)).collect();
            chunks.iter().flat_map(|chunk| &visit.opened.chunks[chunk]).copied().collect()
        } else {
            (0..visit.opened.file.slices().len()).collect()
        };
        let need = |index: usize| {
            let address = Address { path: visit.path.clone(), index };
            let is_lacking = !chosen.contains(&index) && !self.kept.contains_key(&address);
            let step = self.schedule.next_need(&address).filter(|_| is_lacking)?;
            Some((step, index, visit.opened.file.decoded_bytes(index)?))
        };
        let mut needs: Vec<_> = sharing.into_iter().filter_map(need).collect();
        needs.sort_unstable();
        let mut taken = 0;
        for (_, index, bytes) in needs {
            if taken + bytes > allowance {
                break;
            }
            taken += bytes;
            visit.indices.push(index);
        }
        taken
    }

    /// Returns the bytes of all the kept slices, or only of those that are costly to decode again.
    fn kept_bytes(&self, only_costly: bool) -> usize {
        let counted = self.kept.values().filter(|kept| kept.is_costly || !only_costly);
        counted.map(|kept| kept.decoded.field.bytes()).sum()
    }

    /// Returns the bytes that the open files leave for the kept slices.
    fn slice_limit(&self) -> usize {
        self.slice_limit_beside(0)
    }

    /// Returns the bytes that are left for the kept slices if files of `other_files` more bytes
    /// stay open. The slices always get at least half of the limit.
    fn slice_limit_beside(&self, other_files: usize) -> usize {
        let files = other_files + self.files.values().map(|opened| opened.file.held).sum::<usize>();
        self.limit - files.min(self.limit / 2)
    }

    /// Drops kept slices until they fit a `limit`. Slices that no step needs go first, then the
    /// cheap ones, then the costly ones. Within each kind, the slice that is needed latest goes
    /// first.
    fn evict(&mut self, limit: usize) {
        let mut bytes = self.kept_bytes(false);
        if bytes <= limit {
            return;
        }
        let worth = |(address, kept): (&Address, &Kept)| {
            let next = self.schedule.next_need(address);
            ((next.is_some(), kept.is_costly, Reverse(next)), address.clone())
        };
        let mut ranked: Vec<_> = self.kept.iter().map(worth).collect();
        ranked.sort_unstable_by_key(|(worth, _)| Reverse(*worth));
        while bytes > limit {
            let (_, address) = ranked.pop().expect("the bytes are those of some slice");
            bytes -= self.kept.remove(&address).map_or(0, |kept| kept.decoded.field.bytes());
        }
    }

    /// Returns the grid of a slice, which is read only if it differs from the file's last one.
    fn grid_of(&mut self, opened: &mut OpenFile, index: usize) -> Result<Arc<Grid>, Error> {
        let number = opened.file.slices()[index].grid_number;
        let grid = match opened.grid.take() {
            Some((last, grid)) if last == number => grid,
            _ => self.share(opened.file.grid(index)?),
        };
        opened.grid = Some((number, Arc::clone(&grid)));
        Ok(grid)
    }

    /// Returns the recent grid that equals `grid`, or else remembers `grid` as a new one.
    pub(crate) fn share(&mut self, grid: Grid) -> Arc<Grid> {
        let place = self.grids.iter().position(|kept| **kept == grid);
        let grid = place.map_or_else(|| Arc::new(grid), |place| self.grids.remove(place));
        push_within(&mut self.grids, Arc::clone(&grid), KEPT_GRIDS);
        grid
    }
}

impl Visit {
    /// Returns the chunk that a slice shares with others, if it does.
    fn chunk(&self, index: usize) -> Option<usize> {
        self.opened.file.slices().get(index)?.chunk
    }

    /// Returns whether this visit does work that a later one would repeat: opening the file, or
    /// inflating a shared chunk.
    fn is_worth_reading_ahead(&self) -> bool {
        !self.stays_open || self.indices.iter().any(|&index| self.chunk(index).is_some())
    }

    /// Groups the indices of the visit's slices into the sets that are decoded together. A slice
    /// with no chunk is a set by itself, under its index, which no chunk has.
    fn jobs(&self) -> impl Iterator<Item = Vec<usize>> {
        let mut sets = BTreeMap::<_, Vec<_>>::new();
        self.indices.iter().for_each(|&index| {
            sets.entry(self.chunk(index).unwrap_or(index)).or_default().push(index)
        });
        sets.into_values()
    }
}

/// Returns the file that was `opened` before, unless it has changed, or else opens it.
fn reopen(path: &Path, opened: Option<OpenFile>) -> Result<OpenFile, Error> {
    let stamp = stamp(path);
    if let Some(opened) = opened.filter(|opened| opened.stamp == stamp) {
        return Ok(opened);
    }
    let file =
        smoothier_formats::open(path)?.ok_or(Error("has changed since it was listed".into()))?;
    let mut chunks = HashMap::<_, Vec<_>>::new();
    for (index, slice) in file.slices().iter().enumerate() {
        if let Some(chunk) = slice.chunk {
            chunks.entry(chunk).or_default().push(index);
        }
    }
    Ok(OpenFile { file, stamp, chunks, grid: None })
}
