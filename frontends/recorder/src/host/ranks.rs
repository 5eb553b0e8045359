//! The log, and everything that ranks do together, built on the host's one sum.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::io::Write;

use crate::Result;
use crate::guard::guarded;

pub type Sum = unsafe extern "C" fn(*mut c_void, *mut f64, usize);
pub type LogLine = unsafe extern "C" fn(*mut c_void, c_int, *const c_char);

/// The most values in one sum. The count then fits an `int`, and MPI's own buffers stay small.
const LONGEST_SUM: usize = 1 << 22;

#[derive(Clone, Copy)]
pub struct Log {
    line: Option<LogLine>,
    context: *mut c_void,
}

// SAFETY: the context is only handed back to the host, by the thread that called the recorder.
unsafe impl Sync for Log {}

impl Log {
    pub const STDERR: Self = Self { line: None, context: std::ptr::null_mut() };

    /// # Safety
    /// `line` must take this context.
    pub unsafe fn new(line: Option<LogLine>, context: *mut c_void) -> Self {
        Self { line, context }
    }

    pub fn write(&self, is_warning: bool, text: &str) {
        let text = text.replace(char::is_control, " ");
        match (self.line, CString::new(text.as_str())) {
            // SAFETY: `new` was promised that.
            (Some(line), Ok(text)) => unsafe { line(self.context, is_warning.into(), text.as_ptr()) },
            _ => {
                // A log that cannot be written is no reason to stop.
                let kind = if is_warning { "warning: " } else { "" };
                let _ = std::io::stderr().write_all(format!("sphgrid: {kind}{text}\n").as_bytes());
            }
        }
    }
}

pub struct Ranks {
    pub rank: usize,
    pub count: usize,
    pub log: Log,
    sum: Option<Sum>,
}

impl Ranks {
    /// # Safety
    /// `sum` must do what the header asks, with the log's context.
    pub unsafe fn new(rank: usize, count: usize, sum: Option<Sum>, log: Log) -> Self {
        Self { rank, count: count.max(1), log, sum }
    }

    pub fn is_first(&self) -> bool {
        self.rank == 0
    }

    /// Logs what every rank knows, once.
    pub fn say(&self, text: &str) {
        if self.is_first() {
            self.log.write(false, text);
        }
    }

    /// Warns of what every rank knows, once.
    pub fn warn(&self, text: &str) {
        if self.is_first() {
            self.log.write(true, text);
        }
    }

    /// Collective. The ranks' results may differ by rounding.
    pub fn sum(&self, values: &mut [f64]) {
        if let Some(sum) = self.sum.filter(|_| self.count > 1) {
            for part in values.chunks_mut(LONGEST_SUM) {
                // SAFETY: `new` was promised that.
                unsafe { sum(self.log.context, part.as_mut_ptr(), part.len()) };
            }
        }
    }

    /// Collective. Every rank gets the same bits, so they may decide what happens next.
    pub fn sum_alike(&self, values: &mut [f64]) {
        self.sum(values);
        self.broadcast(values);
    }

    /// Collective. Gives every rank the first one's values, by adding zeros to them.
    pub fn broadcast(&self, values: &mut [f64]) {
        if !self.is_first() {
            values.fill(0.0);
        }
        self.sum(values);
    }

    /// Collective. Gives every rank the first one's bytes, if it has any to give.
    pub fn broadcast_bytes(&self, bytes: Option<Vec<u8>>) -> Option<Vec<u8>> {
        let mut length = [bytes.as_ref().map_or(-1.0, |bytes| bytes.len() as f64)];
        self.broadcast(&mut length);
        if length[0] < 0.0 {
            return None;
        }
        let mut bytes = bytes.unwrap_or_default();
        bytes.resize(length[0] as usize, 0);
        for part in bytes.chunks_mut(4096) {
            let mut values: Vec<f64> = part.iter().map(|&byte| byte.into()).collect();
            self.broadcast(&mut values);
            part.iter_mut().zip(values).for_each(|(byte, value)| *byte = value as u8);
        }
        Some(bytes)
    }

    /// Collective. Runs `work`, which must make no collective call, and fails on every rank if it fails on any.
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = guarded(work);
        let mut failures = [result.is_err(), result.is_err() && self.is_first()].map(f64::from);
        self.sum(&mut failures);
        match result {
            Ok(_) if failures[0] > 0.0 => Err(format!("{} of the {} ranks failed", failures[0], self.count)),
            // The first rank reports the failure. Only if it cannot know the cause do the others give theirs.
            Err(problem) if failures[1] == 0.0 => {
                self.log.write(true, &format!("rank {}: {problem}", self.rank));
                Err(problem)
            }
            result => result,
        }
    }

    /// Collective. Runs `work` on the first rank alone, and fails on every rank if it fails.
    pub fn on_first<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.together(|| self.is_first().then(work).transpose())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_that_panics_still_tells_the_others() {
        unsafe extern "C" fn keep(sent: *mut c_void, values: *mut f64, count: usize) {
            // SAFETY: the context is the vector below.
            unsafe { (*sent.cast::<Vec<f64>>()).extend(std::slice::from_raw_parts(values, count)) };
        }
        let mut sent: Vec<f64> = Vec::new();
        // SAFETY: `keep` takes this context.
        let ranks = unsafe { Ranks::new(0, 2, Some(keep), Log::new(None, (&raw mut sent).cast())) };
        assert!(ranks.together::<()>(|| panic!("on purpose")).unwrap_err().contains("on purpose"));
        assert_eq!(sent, [1.0, 1.0]);
    }
}
