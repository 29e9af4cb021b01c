//! A heap that knows which cells were written, and where each region was allocated.

use rustc_hash::FxHashMap;
use weir_ir::{TrapKind, Type};

use super::content::{Datum, spell};
use super::{Place, Running, fault, invalid, trap};

/// The bytes that a region counts besides its cells, as in the other engines.
const OVERHEAD: usize = 64;

/// Allocations are numbered from 1 and no number is used again, so a stale pointer finds nothing.
pub(super) struct Heap {
    live: FxHashMap<u64, Region>,
    structs: FxHashMap<u64, Vec<Datum>>,
    allocations: u64,
    /// What is left of the limit, in bytes.
    available: usize,
}

struct Region {
    element: Type,
    cells: Vec<u64>,
    /// If the cells are pointers, their offsets.
    offsets: Vec<i64>,
    /// Missing if the region came zeroed.
    is_written: Option<Vec<bool>>,
    allocated_at: Place,
}

/// What a new region's cells hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Filling {
    Nothing,
    Zeros,
}

impl Heap {
    pub(super) fn new(limit: usize) -> Heap {
        Heap {
            live: FxHashMap::default(),
            structs: FxHashMap::default(),
            allocations: 0,
            available: limit,
        }
    }

    /// A pointer of type `ty` to `count` new cells.
    pub(super) fn allocate(
        &mut self,
        ty: Type,
        count: usize,
        filling: Filling,
        place: Place,
    ) -> Running<Datum> {
        let element = element_of(ty)?;
        let left = size(element, count).and_then(|size| self.available.checked_sub(size));
        self.available = left.ok_or_else(|| trap(TrapKind::OutOfMemory))?;
        let region = Region {
            element,
            cells: vec![0; count],
            offsets: vec![0; if element.is_pointer() { count } else { 0 }],
            is_written: (filling == Filling::Nothing).then(|| vec![false; count]),
            allocated_at: place,
        };
        self.allocations += 1;
        self.live.insert(self.allocations, region);
        Ok(Datum::new(ty, self.allocations))
    }

    /// A reference of type `ty` to a new struct.
    pub(super) fn construct(&mut self, ty: Type, fields: Vec<Datum>) -> Running<Datum> {
        let left = self.available.checked_sub(struct_size(&fields));
        self.available = left.ok_or_else(|| trap(TrapKind::OutOfMemory))?;
        self.allocations += 1;
        self.structs.insert(self.allocations, fields);
        Ok(Datum::new(ty, self.allocations))
    }

    pub(super) fn fields(&mut self, object: Datum) -> Running<&mut Vec<Datum>> {
        let kind = if object.bits == 0 { TrapKind::NullReference } else { TrapKind::UseAfterFree };
        self.structs.get_mut(&object.bits).ok_or_else(|| trap(kind))
    }

    /// The cells of the region that `pointer` leads into. Null has none.
    pub(super) fn cells(&self, pointer: Datum) -> Running<&[u64]> {
        match self.live.get(&pointer.bits) {
            Some(region) => Ok(&region.cells),
            None if pointer.bits == 0 => Ok(&[]),
            None => Err(trap(TrapKind::UseAfterFree)),
        }
    }

    pub(super) fn available(&self) -> usize {
        self.available
    }

    pub(super) fn free(&mut self, pointer: Datum) -> Running {
        if pointer.ty.is_struct() {
            let fields =
                self.structs.remove(&pointer.bits).ok_or_else(|| trap(TrapKind::InvalidFree))?;
            self.available += struct_size(&fields);
            return Ok(());
        }
        element_of(pointer.ty)?;
        let region = if pointer.offset == 0 { self.live.remove(&pointer.bits) } else { None };
        let region = region.ok_or_else(|| trap(TrapKind::InvalidFree))?;
        self.available += size(region.element, region.cells.len()).unwrap_or(0);
        Ok(())
    }

    /// The cells in the region, or 0 once it is freed.
    pub(super) fn len(&self, pointer: Datum) -> usize {
        self.live.get(&pointer.bits).map_or(0, |region| region.cells.len())
    }

    pub(super) fn load(&mut self, pointer: Datum, index: i64) -> Running<Datum> {
        let (region, cell) = self.locate(pointer, index)?;
        if region.is_written.as_ref().is_some_and(|is_written| !is_written[cell]) {
            let detail = format!("cell {cell} of {}", region.cells.len());
            return Err(fault(TrapKind::UnwrittenCell, detail));
        }
        let offset = region.offsets.get(cell).copied().unwrap_or(0);
        Ok(Datum { ty: region.element, bits: region.cells[cell], offset })
    }

    pub(super) fn store(&mut self, pointer: Datum, index: i64, value: Datum) -> Running {
        let (region, cell) = self.locate(pointer, index)?;
        if value.ty != region.element {
            let (value, pointer) = (spell(value.ty), spell(pointer.ty));
            return Err(invalid(format!("cannot store `{value}` in `{pointer}`")));
        }
        region.cells[cell] = value.bits;
        if let Some(offset) = region.offsets.get_mut(cell) {
            *offset = value.offset;
        }
        if let Some(is_written) = &mut region.is_written {
            is_written[cell] = true;
        }
        Ok(())
    }

    fn locate(&mut self, pointer: Datum, index: i64) -> Running<(&mut Region, usize)> {
        element_of(pointer.ty)?;
        let Some(region) = self.live.get_mut(&pointer.bits) else {
            let is_null = pointer.bits == 0;
            return Err(trap(if is_null { TrapKind::OutOfBounds } else { TrapKind::UseAfterFree }));
        };
        let cell = pointer.offset.wrapping_add(index);
        let length = region.cells.len();
        if !(0..length as i64).contains(&cell) {
            let detail = format!("the length is {length} but the index is {cell}");
            return Err(fault(TrapKind::OutOfBounds, detail));
        }
        Ok((region, cell as usize))
    }

    /// How many live regions came without a filling, and where the oldest was allocated. The others
    /// are arrays of the Weir language, which nobody has to free.
    pub(super) fn leaks(&self) -> Option<(Place, usize)> {
        let leaked = self.live.iter().filter(|(_, region)| region.is_written.is_some());
        let (_, oldest) = leaked.clone().min_by_key(|&(number, _)| number)?;
        Some((oldest.allocated_at, leaked.count()))
    }
}

pub(super) fn element_of(ty: Type) -> Running<Type> {
    ty.element().ok_or_else(|| invalid(format!("expected a pointer, found `{}`", spell(ty))))
}

/// A cell takes a word, or two for a pointer, and a byte that says whether it was written.
fn size(element: Type, count: usize) -> Option<usize> {
    let words = if element.is_pointer() { 2 } else { 1 };
    count.checked_mul(words * size_of::<u64>() + 1)?.checked_add(OVERHEAD)
}

fn struct_size(fields: &[Datum]) -> usize {
    size_of_val(fields) + OVERHEAD
}
