//! What every footprint does with a list that it keeps as *columns*: one array for each word of a stored copy.

use super::LONGEST_LIST;
use crate::MAX_FIELDS;

/// No list has more columns.
const MOST_COLUMNS: usize = MAX_FIELDS + 8;

/// Writes copy i to `words`, from `places[i]` on.
pub(crate) fn store(columns: &mut dyn Iterator<Item = &mut [f64]>, places: &[u32], words: &mut [f64]) {
    // Four columns at a time, which is all of them for a usual map.
    for first in (0..).step_by(4) {
        match core::array::from_fn(|_| columns.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => scatter([a, b, c, d], places, &mut words[first..]),
            [Some(a), Some(b), Some(c), _] => return scatter([a, b, c], places, &mut words[first..]),
            [Some(a), Some(b), ..] => return scatter([a, b], places, &mut words[first..]),
            [Some(a), ..] => return scatter([a], places, &mut words[first..]),
            _ => return,
        }
    }
}

#[inline(always)]
fn scatter<const N: usize>(columns: [&mut [f64]; N], places: &[u32], words: &mut [f64]) {
    let columns = columns.map(|column| &column[..places.len()]);
    for (i, &place) in places.iter().enumerate() {
        words[place as usize..][..N].copy_from_slice(&columns.map(|column| column[i]));
    }
}

/// Fills the columns with stored copies, and returns how many those are.
pub(crate) fn restore(
    columns: &mut dyn Iterator<Item = &mut [f64]>,
    pieces: &mut dyn Iterator<Item = &[f64]>,
) -> usize {
    let mut all: [&mut [f64]; MOST_COLUMNS] = core::array::from_fn(|_| &mut [][..]);
    let each = all.iter_mut().zip(columns).map(|(slot, column)| *slot = column).count();
    pieces.fold(0, |len, piece| match &mut all[..each] {
        [a, b, c, d] => gather([a, b, c, d], len, piece),
        [a, b, c, d, e, f, g, h] => gather([a, b, c, d, e, f, g, h], len, piece),
        columns => {
            let new = len..len + piece.len() / each;
            for (word, column) in columns.iter_mut().enumerate() {
                let copies = column[new.clone()].iter_mut().zip(piece.chunks_exact(each));
                copies.for_each(|(value, copy)| *value = copy[word]);
            }
            new.end
        }
    })
}

/// Appends the copies of a piece to the first `len`, and returns how many there are then.
#[inline(always)]
fn gather<const N: usize>(columns: [&mut [f64]; N], len: usize, piece: &[f64]) -> usize {
    let copies = piece.as_chunks::<N>().0;
    let columns = columns.map(|column| &mut column[len..][..copies.len()]);
    for (i, copy) in copies.iter().enumerate() {
        for word in 0..N {
            columns[word][i] = copy[word];
        }
    }
    len + copies.len()
}

/// Writes the indices of a list to `order`, by class and then by index. Class c starts at `starts[c]`.
///
/// `starts` has up to 256 entries, and no copy is of its last class, which marks the end.
#[inline(never)]
pub(crate) fn sort_by_class(classes: &[u8], order: &mut [u16; LONGEST_LIST], starts: &mut [u16]) {
    // Neighbours tend to share a class, so the list is counted and dealt out in four parts side by side. With one
    // counter for each class, every step would wait for the one before.
    let (mut next, each) = ([[0u16; 256]; 4], classes.len() / 4);
    let parts =
        [&classes[..each], &classes[each..][..each], &classes[2 * each..][..each], &classes[3 * each..][..each]];
    for i in 0..each {
        (0..4).for_each(|part| next[part][usize::from(parts[part][i])] += 1);
    }
    classes[4 * each..].iter().for_each(|&class| next[3][usize::from(class)] += 1);
    let mut before = 0;
    for (class, start) in starts.iter_mut().enumerate().take(256) {
        *start = before;
        (0..4).for_each(|part| before += core::mem::replace(&mut next[part][class], before));
    }
    let mut deal = |part: usize, class: u8, index: usize| {
        let next = &mut next[part][usize::from(class)];
        order[usize::from(*next) % LONGEST_LIST] = index as u16;
        *next += 1;
    };
    for i in 0..each {
        (0..4).for_each(|part| deal(part, parts[part][i], part * each + i));
    }
    (4 * each..classes.len()).for_each(|index| deal(3, classes[index], index));
}
