//! The command's allocator: mimalloc, behind a few of each thread's most recently freed blocks.
//!
//! mimalloc hands a freed block out again only once its page has no other, by when it has left the
//! processor's cache. Compiling drops and makes small objects in quick turns, so taking the newest
//! block first saves about 5% of the time on SQLite. That is the reason for the `unsafe`.

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr::null_mut;

/// The step between the sizes of kept blocks, and their alignment.
const GRAIN: usize = 16;
const CLASSES: usize = 64;
/// How many blocks of one size a thread keeps, and so loses when it ends.
const MOST_KEPT: usize = 64;

/// Free blocks of one size. Each starts with the address of the next.
struct FreeList {
    first: Cell<*mut u8>,
    length: Cell<usize>,
}

thread_local! {
    static KEPT: [FreeList; CLASSES] = const {
        [const { FreeList { first: Cell::new(null_mut()), length: Cell::new(0) } }; CLASSES]
    };
}

pub struct Recycling;

/// Which list keeps such a block, if any does.
fn class(layout: Layout) -> Option<usize> {
    let class = layout.size().wrapping_sub(1) / GRAIN;
    (class < CLASSES && layout.align() <= GRAIN).then_some(class)
}

/// What mimalloc is asked for, so that all the blocks of a class are alike.
fn rounded(layout: Layout) -> Layout {
    class(layout)
        .and_then(|class| Layout::from_size_align((class + 1) * GRAIN, GRAIN).ok())
        .unwrap_or(layout)
}

// SAFETY: every block is mimalloc's, of the `rounded` layout. One that is on a list has been freed
// by its user and not by mimalloc, has room for a pointer, and is reached by one thread alone.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Recycling {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let kept = class(layout).and_then(|class| {
            KEPT.with(|lists| {
                let (list, block) = (&lists[class], lists[class].first.get());
                list.length.set(list.length.get().checked_sub(1)?);
                list.first.set(unsafe { block.cast::<*mut u8>().read() });
                Some(block)
            })
        });
        kept.unwrap_or_else(|| unsafe { MiMalloc.alloc(rounded(layout)) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let keep = |list: &FreeList| {
            let has_room = list.length.get() < MOST_KEPT;
            if has_room {
                unsafe { block.cast::<*mut u8>().write(list.first.replace(block)) };
                list.length.set(list.length.get() + 1);
            }
            has_room
        };
        if !class(layout).is_some_and(|class| KEPT.with(|lists| keep(&lists[class]))) {
            unsafe { MiMalloc.dealloc(block, rounded(layout)) }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if class(layout).is_none() {
            return unsafe { MiMalloc.alloc_zeroed(layout) };
        }
        let block = unsafe { self.alloc(layout) };
        if !block.is_null() {
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, old: Layout, size: usize) -> *mut u8 {
        let new = unsafe { Layout::from_size_align_unchecked(size, old.align()) };
        match (class(old), class(new)) {
            (None, None) => unsafe { MiMalloc.realloc(block, old, size) },
            (from, to) if from == to => block,
            _ => unsafe {
                let moved = self.alloc(new);
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, old.size().min(size));
                    self.dealloc(block, old);
                }
                moved
            },
        }
    }
}

#[test]
fn blocks_keep_their_contents_and_alignment_as_they_are_recycled() {
    #[derive(Clone)]
    #[repr(align(64))]
    struct Line(u8);

    let sizes = || (1..2 * CLASSES * GRAIN).step_by(7);
    drop(sizes().map(|size| vec![0xff; size]).collect::<Vec<Vec<u8>>>());
    let mut blocks: Vec<Vec<u8>> = sizes().map(|size| vec![0; size]).collect();
    assert!(blocks.iter().flatten().all(|&byte| byte == 0));
    for (block, size) in blocks.iter_mut().zip(sizes()) {
        block.fill(size as u8);
        block.resize(3 * size, size as u8);
        block.truncate(size / 2 + 1);
        block.shrink_to_fit();
    }
    let lines: Vec<Vec<Line>> = (1..20).map(|count| vec![Line(1); count]).collect();
    assert!(lines.iter().all(|it| it.as_ptr().is_aligned() && it[0].0 == 1));
    assert!(blocks.iter().zip(sizes()).all(|(it, size)| it.iter().all(|&byte| byte == size as u8)));
}
