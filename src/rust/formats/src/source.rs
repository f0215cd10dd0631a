//! Gives the readers the bytes of a file, inflated if it is compressed with gzip or bzip2.
//!
//! No file is mapped into memory, because a mapped file that shrank would end the process.

use crate::error::{Error, Result};
use crate::limits::MAX_INFLATED_BYTES;
use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use hdf5_reader::storage::{BytesStorage, DynStorage, FileStorage, StorageBuffer};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

/// The size up to which a file is read whole. One such read is cheaper than the many small reads of
/// a header.
const READ_WHOLE_BYTES: u64 = 256 << 10;

/// The bytes of a file, on disk or in memory.
#[derive(Clone)]
pub struct Source {
    pub storage: DynStorage,
    /// The number of bytes that are held in memory, or 0 if they are read from disk.
    pub held: usize,
    pub is_compressed: bool,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(Error("is not a file".into()));
        }
        let file = std::fs::File::open(path)?;
        let source = Self {
            storage: Arc::new(FileStorage::from_file(file)?),
            held: 0,
            is_compressed: false,
        };
        let compressed = || std::fs::File::open(path).map(BufReader::new);
        match source.read_up_to(0, 5)?[..] {
            [0x1f, 0x8b, 8, ..] => {
                return inflate(compressed()?, "gzip", |input| Box::new(GzDecoder::new(input)))
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17] => {
                return inflate(compressed()?, "bzip2", |input| Box::new(BzDecoder::new(input)))
            }
            _ => {}
        }
        match source.len() <= READ_WHOLE_BYTES {
            true => Ok(Self::holding(source.read(0, source.len() as usize)?.to_vec())),
            false => Ok(source),
        }
    }

    fn holding(bytes: Vec<u8>) -> Self {
        Self {
            held: bytes.len(),
            is_compressed: false,
            storage: Arc::new(BytesStorage::new(bytes)),
        }
    }

    pub fn len(&self) -> u64 {
        self.storage.len()
    }

    pub fn read(&self, offset: u64, length: usize) -> Result<StorageBuffer> {
        let end = offset.saturating_add(length as u64);
        if end > self.len() {
            return Err(Error::cut_short(self.len(), end));
        }
        self.storage.read_range(offset, length).map_err(Error::damaged)
    }

    /// Reads `length` bytes from `offset`, or fewer if the file ends first.
    pub fn read_up_to(&self, offset: u64, length: usize) -> Result<StorageBuffer> {
        let offset = offset.min(self.len());
        self.read(offset, (self.len() - offset).min(length as u64) as usize)
    }
}

type Input = BufReader<std::fs::File>;

/// A function that starts to decode the compressed stream at an input's current position.
type Decoder = fn(&mut Input) -> Box<dyn Read + '_>;

/// Inflates all the streams of a file. Parallel compressors write several, one after another.
fn inflate(mut input: Input, format: &str, decoder: Decoder) -> Result<Source> {
    let mut bytes = Vec::new();
    let mut read_streams = || {
        while bytes.len() <= MAX_INFLATED_BYTES && skip_zeros(&mut input)? {
            let room = MAX_INFLATED_BYTES + 1 - bytes.len();
            decoder(&mut input).take(room as u64).read_to_end(&mut bytes)?;
        }
        std::io::Result::Ok(())
    };
    read_streams().map_err(|error| match error.kind() {
        std::io::ErrorKind::OutOfMemory => Error::out_of_memory(bytes.len()),
        _ => Error::damaged(format_args!("in its {format} stream, {error}")),
    })?;
    if bytes.len() > MAX_INFLATED_BYTES {
        let limit = MAX_INFLATED_BYTES >> 20;
        return Err(Error(format!(
            "inflates to over {limit} MiB, the limit for {format}: unpack it"
        )));
    }
    bytes.shrink_to_fit();
    Ok(Source { is_compressed: true, ..Source::holding(bytes) })
}

/// Skips the zeros with which tapes and some transfers pad a stream. Returns whether more follows.
fn skip_zeros(input: &mut Input) -> std::io::Result<bool> {
    loop {
        let buffer = input.fill_buf()?;
        let zeros = buffer.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!buffer.is_empty());
        }
        input.consume(zeros);
    }
}
