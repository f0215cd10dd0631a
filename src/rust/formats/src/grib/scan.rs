//! Finds the fields of a GRIB file, and reads their headers but not their values.
//!
//! A file is a sequence of *messages*, perhaps with padding or a bulletin's heading between them. A
//! message starts with the word `GRIB`, ends with `7777`, and holds *sections* that each start with
//! their length. A *bitmap* marks the cells that have values. `Octets` reads big-endian numbers
//! from a section, whose bytes it counts from 1.

use super::octets::Octets;
use crate::error::{Error, Result};
use crate::limits::check_slice_count;
use crate::source::Source;
use hdf5_reader::storage::StorageBuffer;
use std::ops::Range;
use std::sync::Arc;

/// The most bytes that may come before a file's first message, as a bulletin's heading does.
const LONGEST_HEADING: usize = 1 << 14;

/// The headers of one field. A message of edition 2 may hold several fields, which share the
/// sections that they omit.
#[derive(Clone, Default)]
pub struct Message {
    pub edition: u8,
    pub discipline: u8,
    pub identification: Vec<u8>,
    pub grid: Arc<[u8]>,
    pub product: Vec<u8>,
    /// The data representation section of edition 2, which says how the values are packed.
    pub representation: Vec<u8>,
    /// The bytes of the file that hold the bitmap's bits.
    pub bitmap: Option<Range<u64>>,
    /// Whether the field refers to a predefined bitmap, which is not in the file.
    pub has_foreign_bitmap: bool,
    /// The bytes of the file that hold the data section.
    pub data: Range<u64>,
}

/// Lists the fields of a file, or none if it is not GRIB. A damaged message is listed as an error
/// in its place.
pub fn scan(source: &Source) -> Result<Vec<Result<Message>>> {
    let mut messages = Vec::new();
    let mut next = first_message(source)?;
    while let Some(start) = next {
        let from = match read_message(source, start) {
            Ok((fields, end)) => {
                messages.extend(fields.into_iter().map(Ok));
                end
            }
            Err(error) => {
                messages.push(Err(error));
                start + 4
            }
        };
        let has_stray_end;
        (next, has_stray_end) = next_message(source, from)?;
        if has_stray_end && messages.last().is_some_and(Result::is_ok) {
            let cause = format!("a message after byte {from} has no start");
            messages.push(Err(Error::damaged(cause)));
        }
        check_slice_count(messages.len() as u64)?;
    }
    Ok(messages)
}

/// Returns the fields of the message at `start`, and the offset at which the message ends.
fn read_message(source: &Source, start: u64) -> Result<(Vec<Message>, u64)> {
    let mut fields = Vec::new();
    let end = match source.read(start, 16)?[7] {
        1 => read_edition_1(source, start, &mut fields)?,
        _ => read_edition_2(source, start, &mut fields)?,
    };
    match &*source.read(end - 4, 4)? == b"7777" {
        true => Ok((fields, end)),
        false => Err(Error::damaged(format_args!("the message at byte {start} has no end"))),
    }
}

/// Returns whether `bytes` start a message. The edition is checked too, because the word `GRIB`
/// also stands in index files and in texts.
fn starts_message(bytes: &[u8]) -> bool {
    bytes.starts_with(b"GRIB") && bytes.get(7).is_none_or(|edition| [1, 2].contains(edition))
}

/// Returns the offset of the first message, if one starts near the beginning of the file.
fn first_message(source: &Source) -> Result<Option<u64>> {
    let head = source.read_up_to(0, LONGEST_HEADING)?;
    let mut starts =
        (0..head.len().saturating_sub(7).max(1)).filter(|&i| starts_message(&head[i..]));
    let is_message = |&start: &usize| {
        let length = Octets(&head[start..]).unsigned(9, 8).unwrap_or(0);
        start == 0 || head[start + 7] == 1 || length < 1 << 40
    };
    Ok(starts.find(is_message).map(|start| start as u64))
}

/// Returns the offset of the next message, past any padding and headings. Also returns whether it
/// passed an end marker, which shows that some message has lost its start.
fn next_message(source: &Source, mut from: u64) -> Result<(Option<u64>, bool)> {
    // A file that is cut within the word `GRIB` still has the start of a message.
    let rest = source.read_up_to(from, 4)?;
    if !rest.is_empty() && b"GRI".starts_with(&rest) {
        return Ok((Some(from), false));
    }
    let (mut length, mut has_end) = (64, false);
    while from < source.len() {
        let bytes = source.read_up_to(from, length + 8)?;
        for place in 0..bytes.len().min(length) {
            if starts_message(&bytes[place..]) {
                return Ok((Some(from + place as u64), has_end));
            }
            if let Some(after) = bytes[place..].strip_prefix(b"7777") {
                has_end |= after.first().is_none_or(|&next| next == 0) || starts_message(after);
            }
        }
        from += length as u64;
        length = (2 * length).min(1 << 20);
    }
    Ok((None, has_end))
}

/// Reads the first 1024 bytes of a section. A list of vertical coordinates may follow, and is not
/// needed.
fn read_section(source: &Source, start: u64, length: u64) -> Result<StorageBuffer> {
    source.read(start, length.min(1024) as usize)
}

/// Reads a grid's section. It has a higher limit than other sections, since it may end in the
/// length of each row.
fn read_grid(source: &Source, start: u64, length: u64) -> Result<Arc<[u8]>> {
    Ok(source.read(start, length.min(1 << 16) as usize)?[..].into())
}

/// Adds the one field of a message of edition 1 to `messages`, and returns where the message ends.
fn read_edition_1(source: &Source, start: u64, messages: &mut Vec<Message>) -> Result<u64> {
    let mut place = start + 8;
    let mut next_section = || -> Result<(Range<u64>, Vec<u8>)> {
        let length = Octets(&source.read(place, 3)?).unsigned(1, 3)?;
        let bytes = read_section(source, place, length)?.to_vec();
        place += length;
        Ok((place - length..place, bytes))
    };
    let mut message = Message { edition: 1, product: next_section()?.1, ..Message::default() };
    // Two flags say whether a grid section and a bitmap section follow.
    let flags = Octets(&message.product).octet(8)?;
    if flags & 128 != 0 {
        let range = next_section()?.0;
        message.grid = read_grid(source, range.start, range.end - range.start)?;
    }
    if flags & 64 != 0 {
        let (range, bytes) = next_section()?;
        message.has_foreign_bitmap = Octets(&bytes).unsigned(5, 2)? != 0;
        message.bitmap = Some(range.start + 6..range.end);
    }
    let data = next_section()?.0;
    let mut length = Octets(&source.read(start, 8)?).unsigned(5, 3)?;
    // ECMWF counts a large message in units of 120 bytes, less what the data's length then says.
    if length >= 1 << 23 && data.end - data.start < 120 {
        length = ((length - (1 << 23)) * 120 + 4).saturating_sub(data.end - data.start);
    }
    message.data = data.start..(start + length).saturating_sub(4);
    if message.data.end < data.start + 11 {
        return Err(Error::damaged(format_args!("the message at byte {start} has no values")));
    }
    messages.push(message);
    Ok(start + length)
}

/// Adds each field of a message of edition 2 to `messages`, and returns where the message ends.
fn read_edition_2(source: &Source, start: u64, messages: &mut Vec<Message>) -> Result<u64> {
    let indicator = source.read(start, 16)?;
    let end = start.saturating_add(Octets(&indicator).unsigned(9, 8)?);
    if end > source.len() {
        return Err(Error::cut_short(source.len(), end));
    }
    let mut message = Message { edition: 2, discipline: indicator[6], ..Message::default() };
    let (mut place, mut last_number, mut last_bitmap) = (start + 16, 0, None);
    let disordered = || Error::damaged(format_args!("the message at byte {start} is in disorder"));
    while place + 4 < end {
        let head = source.read(place, 6)?;
        let (length, number) = (Octets(&head).unsigned(1, 4)?, head[4]);
        // Section 2 is optional, and a further field repeats the sections from 2, 3 or 4 on.
        let follows =
            number == last_number + 1 || matches!((last_number, number), (1, 3) | (7, 2..=4));
        if length < 5 || place + length + 4 > end || !follows || number > 7 {
            return Err(disordered());
        }
        let read = || read_section(source, place, length).map(|bytes| bytes.to_vec());
        match number {
            1 => message.identification = read()?,
            3 => message.grid = read_grid(source, place, length)?,
            4 => message.product = read()?,
            5 => message.representation = read()?,
            6 => {
                // The indicator is 0 if a bitmap follows, 254 to reuse the last, and 255 for none.
                if head[5] == 0 {
                    last_bitmap = Some(place + 6..place + length.max(6));
                }
                message.bitmap = last_bitmap.clone().filter(|_| [0, 254].contains(&head[5]));
                message.has_foreign_bitmap = message.bitmap.is_none() && head[5] != 255;
            }
            7 => messages.push(Message { data: place..place + length, ..message.clone() }),
            _ => {}
        }
        (place, last_number) = (place + length, number);
    }
    if last_number == 7 {
        Ok(end)
    } else {
        Err(disordered())
    }
}
