//! Parses dates and converts between calendars. A *moment* is a time in seconds since 1970 in UTC.

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86400.0;

/// Returns the moment of a Gregorian year, month, day, hour, minute and second, or `None` if a part
/// is out of range.
pub fn from_parts(parts: [f64; 6]) -> Option<f64> {
    in_calendar(parts, false)
}

/// Returns the moment of a date and time in the Julian or the Gregorian calendar.
fn in_calendar([year, month, day, hour, minute, second]: [f64; 6], is_julian: bool) -> Option<f64> {
    let is_date = (0.0..1e4).contains(&year)
        && (1.0..=12.0).contains(&month)
        && (1.0..=31.0).contains(&day)
        && hour <= 24.0
        && minute.max(second) <= 60.0;
    // Counted from March, a year has its leap day last.
    let (year, month) = if month < 3.0 { (year - 1.0, month + 9.0) } else { (year, month - 3.0) };
    let skipped = if is_julian { 2.0 } else { (year / 100.0).floor() - (year / 400.0).floor() };
    let days = (365.25 * year).floor() - skipped + ((153.0 * month + 2.0) / 5.0).floor() + day;
    is_date.then_some((days - 719_469.0) * DAY + hour * HOUR + minute * MINUTE + second)
}

/// Parses a date with an optional time and zone, as UDUNITS and WRF write them:
/// `2025-6-1 06:00:0.0 +2:00`, `2025-06-01T06:00Z`, `2025-06-01_06:00:00` or `20250601`. With
/// `reforms`, the calendar is Julian before 15 October 1582.
pub fn parse(text: &str, reforms: bool) -> Option<f64> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches("UTC").trim_end_matches("GMT").trim_end_matches('Z').trim();
    let (date, rest) = text.split_once(['T', ' ', '_']).unwrap_or((text, ""));
    let rest = rest.trim();
    let (clock, zone) = rest.split_at(rest.find(['+', '-', ' ']).unwrap_or(rest.len()));
    let [year, month, day] = three_numbers(date, '-', 4, 1.0).filter(|_| !date.is_empty())?;
    let [hour, minute, second] = three_numbers(clock, ':', 2, 0.0)?;
    let zone = zone.trim();
    let [ahead, minutes, _] = three_numbers(zone.trim_start_matches(['+', '-']), ':', 2, 0.0)?;
    let shift = (ahead * HOUR + minutes * MINUTE) * if zone.starts_with('-') { -1.0 } else { 1.0 };
    let is_julian = reforms && (year, month, day) < (1582.0, 10.0, 15.0);
    Some(in_calendar([year, month, day, hour, minute, second], is_julian)? - shift)
}

/// Parses up to three numbers that have a `separator` between them. Without separators, the first
/// has `width` digits and the second has two. A number that is left out is `default`.
fn three_numbers(text: &str, separator: char, width: usize, default: f64) -> Option<[f64; 3]> {
    let mut parts: Vec<_> = text.split(separator).filter(|part| !part.is_empty()).collect();
    if parts.len() == 1 && text.len() >= width + 2 {
        parts = vec![text.get(..width)?, text.get(width..width + 2)?, text.get(width + 2..)?];
        parts.retain(|part| !part.is_empty());
    }
    let mut numbers = [default; 3];
    for (place, part) in parts.iter().enumerate() {
        *numbers.get_mut(place)? = part.parse().ok()?;
    }
    Some(numbers)
}

/// Returns the moment at which March starts in a Gregorian year, just after any leap day.
fn march(year: f64) -> f64 {
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    (365.0 * year + leap_days - 719_468.0) * DAY
}

/// Returns the seconds from March of the year 0 to the date of `moment`, in a calendar whose years
/// all have 365 days.
pub fn without_leap_days(moment: f64) -> f64 {
    let guess = ((moment - march(0.0)) / (365.2425 * DAY)).round();
    let year = if march(guess) > moment { guess - 1.0 } else { guess };
    365.0 * DAY * year + moment - march(year)
}

/// Returns the moment of a date in the calendar of 365 days. It inverts [`without_leap_days`].
pub fn with_leap_days(seconds: f64) -> f64 {
    let (seconds, year) = (seconds.round(), 365.0 * DAY);
    march(seconds.div_euclid(year)) + seconds.rem_euclid(year)
}

/// Returns a function from the seconds since a Julian date, `origin`, to a moment. The function
/// counts in the Julian calendar, and then reads the date that it reaches as a Gregorian one.
pub fn julian_as_written(origin: &str) -> Option<impl Fn(f64) -> f64> {
    // `lag` is how far the Julian calendar is behind the Gregorian one in a year.
    let lag = |year: f64| ((year / 100.0).floor() - (year / 400.0).floor() - 2.0) * DAY;
    let written = parse(origin, false)?;
    let origin = written + lag(((written - march(0.0)) / (365.2425 * DAY)).floor());
    Some(move |seconds: f64| {
        let moment = origin + seconds;
        let days = ((moment - march(0.0) - lag(0.0)) / DAY).floor();
        moment - lag(((days + 0.75) / 365.25).floor())
    })
}

/// Returns the seconds in a unit of time. Months and years have no fixed length, and give `None`.
pub fn unit(name: &str) -> Option<f64> {
    match name.trim().to_ascii_lowercase().as_str() {
        "nanoseconds" => Some(1e-9),
        "microseconds" => Some(1e-6),
        "milliseconds" | "millisecond" | "msec" | "ms" => Some(1e-3),
        "seconds" | "second" | "secs" | "sec" | "s" => Some(1.0),
        "minutes" | "minute" | "mins" | "min" => Some(MINUTE),
        "hours" | "hour" | "hrs" | "hr" | "h" => Some(HOUR),
        "days" | "day" | "d" => Some(DAY),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::{julian_as_written, parse, DAY};

    #[test]
    fn julian_dates_are_those_that_cftime_writes() {
        let date = |origin, days: f64| Some(julian_as_written(origin)?(days * DAY));
        assert_eq!(date("1980-01-06", 16583.0), parse("2025-06-01", false));
        assert_eq!(date("0001-01-01", 739_417.0), parse("2025-06-01", false));
        assert_eq!(date("1899-01-01", 730.0), parse("1900-12-31", false));
    }

    #[test]
    fn dates_are_those_of_cftime() {
        let morning = Some(1_748_757_600.0);
        for text in [
            "2025-06-01 06:00:00",
            "2025-6-1 6:0:0.0 UTC",
            "2025-06-01T06:00Z",
            "2025-06-01_06:00:00",
            "2025-06-01 08:30:00 +2:30",
            "2025-06-01T01:00:00-0500",
            "20250601 060000",
            "2025-06-01 06",
        ] {
            assert_eq!(parse(text, true), morning, "{text}");
        }
        assert_eq!(parse("1-1-1 00:00:0.0", true), Some(-62_135_769_600.0));
        assert_eq!(parse("0001-01-01", false), Some(-62_135_596_800.0));
        assert_eq!(parse("2024-02-29", true), Some(1_709_164_800.0));
        assert_eq!([parse("2025-13-01", true), parse("soon", true), parse("", true)], [None; 3]);
    }
}
