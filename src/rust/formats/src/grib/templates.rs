//! Says where the product definition templates of GRIB edition 2 keep their parts (WMO-No. 306,
//! section 4).
//!
//! A *template* is one numbered layout of the section that says what a field is. An *octet* is a
//! byte of that section, counted from 1.

/// The kind of field that a template describes, which decides what it holds from octet 35 on.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    Member,
    /// An ensemble member whose number has four octets.
    LargeMember,
    /// A mean or a spread of all members, by code table 4.7.
    Derived,
    /// A mean or a spread of a cluster of members, by code table 4.7.
    Cluster,
    /// A probability. Its type, by code table 4.9, is at the given octet, and its limits follow.
    Probability(usize),
    Percentile,
    Quantile,
    Error,
    /// A departure from a climate, or another comparison with one.
    Anomaly,
    /// A statistic over an area.
    Spatial,
    /// A satellite's channel, which has no vertical level.
    Channel,
}

/// A template that is laid out as 4.0 from octet 12 to 34, once `shift` octets are passed over.
#[derive(Clone, Copy)]
pub struct Template {
    pub shift: usize,
    pub role: Role,
    /// The octet at which the end of the time interval starts, if the template has an interval.
    pub interval: Option<usize>,
}

impl Template {
    /// Returns the layout of template `4.<number>`, or `None` if it is not known.
    pub fn of(number: u64) -> Option<Self> {
        let (role, interval) = match number {
            0 | 51 => (Role::Plain, None),
            1 | 60 => (Role::Member, None),
            2 => (Role::Derived, None),
            3 | 4 => (Role::Cluster, None),
            5 => (Role::Probability(37), None),
            6 => (Role::Percentile, None),
            7 => (Role::Error, None),
            8 => (Role::Plain, Some(35)),
            9 => (Role::Probability(37), Some(48)),
            10 => (Role::Percentile, Some(36)),
            11 => (Role::Member, Some(38)),
            12 => (Role::Derived, Some(37)),
            13 => (Role::Cluster, Some(69)),
            14 => (Role::Cluster, Some(65)),
            15 => (Role::Spatial, None),
            32 => (Role::Channel, None),
            61 => (Role::Member, Some(45)),
            86 => (Role::Quantile, None),
            87 => (Role::Quantile, Some(39)),
            105..=107 | 112 => (Role::Anomaly, Some(35)),
            117 => (Role::LargeMember, None),
            118 => (Role::LargeMember, Some(44)),
            119 | 121 => (Role::Probability(42), None),
            120 | 122 => (Role::Probability(42), Some(53)),
            _ => {
                let (shift, like) = shifted(number)?;
                return Some(Self { shift, ..Self::of(like)? });
            }
        };
        Some(Self { shift: 0, role, interval })
    }
}

/// Returns how many octets a template inserts, and the number of the template that it otherwise
/// follows. The templates for chemicals, aerosols, waves, tiles and post-processing are made so.
fn shifted(number: u64) -> Option<(usize, u64)> {
    const FAMILIES: [(usize, &[(u64, u64)]); 9] = [
        (2, &[(40, 0), (41, 1), (42, 8), (43, 11)]),
        (3, &[(76, 0), (77, 1), (78, 8), (79, 11)]),
        (5, &[(70, 0), (71, 1), (72, 8), (73, 11), (89, 86), (90, 87)]),
        (6, &[(55, 0), (59, 1), (62, 8), (63, 11)]),
        (11, &[(103, 0), (104, 1), (108, 0), (109, 1), (110, 8), (111, 11)]),
        (13, &[(45, 1), (46, 8), (50, 0), (85, 11)]),
        (14, &[(82, 8), (84, 11)]),
        (24, &[(48, 0), (49, 1)]),
        (25, &[(80, 0), (81, 1)]),
    ];
    FAMILIES.iter().find_map(|(shift, pairs)| {
        Some((*shift, pairs.iter().find(|(template, _)| *template == number)?.1))
    })
}
