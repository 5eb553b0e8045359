//! The fixed limits of the API.

/// The most fields that one pass can deposit.
pub const MAX_FIELDS: usize = 32;

/// The most periodic copies of one particle that are searched. A view that holds more copies of the box is refused,
/// and a particle whose support needs more is skipped and reported.
pub const MAX_COPIES: usize = 100_000;
