//! Many short lists in one allocation (compressed sparse rows).

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub(crate) struct Groups<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Groups<T> {
    /// Sorts `keyed` items into `count` groups, keeping their order within each.
    pub fn by_key(count: usize, keyed: impl IntoIterator<Item = (usize, T)>) -> Self {
        let mut keyed: Vec<_> = keyed.into_iter().collect();
        keyed.sort_by_key(|&(key, _)| key);
        let mut starts = vec![0; count + 1];
        for &(key, _) in &keyed {
            starts[key + 1] += 1;
        }
        for key in 0..count {
            starts[key + 1] += starts[key];
        }
        Self { starts, items: keyed.into_iter().map(|(_, item)| item).collect() }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The same groups with other items. `convert` is told each item's group.
    pub fn map<U>(&self, mut convert: impl FnMut(usize, &T) -> U) -> Groups<U> {
        let mut items = Vec::with_capacity(self.items.len());
        for key in 0..self.len() {
            items.extend(self[key].iter().map(|item| convert(key, item)));
        }
        Groups { starts: self.starts.clone(), items }
    }
}

impl<T, G: IntoIterator<Item = T>> FromIterator<G> for Groups<T> {
    fn from_iter<I: IntoIterator<Item = G>>(groups: I) -> Self {
        let mut starts = vec![0];
        let mut items = Vec::new();
        for group in groups {
            items.extend(group);
            starts.push(items.len());
        }
        Self { starts, items }
    }
}

impl<T> Index<usize> for Groups<T> {
    type Output = [T];

    #[inline]
    fn index(&self, key: usize) -> &[T] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }
}

impl<T> IndexMut<usize> for Groups<T> {
    fn index_mut(&mut self, key: usize) -> &mut [T] {
        &mut self.items[self.starts[key]..self.starts[key + 1]]
    }
}
