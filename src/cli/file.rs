//! Writing a file as the shell's `>` would, and all or nothing where that is possible.
//!
//! The safe way is to write a draft and rename it. But that makes a new file, so it is done only
//! when nobody could tell the difference. Otherwise the file is overwritten in place.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

/// More symbolic links in a row than any system follows.
const MOST_LINKS: usize = 64;

pub(super) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Opening `/dev/stdout` anew would lose the position in the file, and the `>>` that it has.
    if is_stream(path, Handle::stdout()) {
        return io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
    } else if is_stream(path, Handle::stderr()) {
        return io::stderr().write_all(bytes);
    }
    let target = follow_links(path);
    if names_descriptor(&target) {
        return File::options().append(true).open(path)?.write_all(bytes);
    }
    // This is refused just where `>` would be, as for a read-only file.
    let mut file = match File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return commit(draft_beside(&target)?, bytes, &target);
        }
        opened => opened?,
    };
    if !file.metadata()?.is_file() {
        return file.write_all(bytes);
    }
    match draft_beside(&target) {
        Ok(draft) if can_stand_in(draft.as_file(), &file) => {
            // A file that is mounted on its own, as into a container, cannot be renamed over.
            commit(draft, bytes, &target).or_else(|_| overwrite(&mut file, bytes))
        }
        _ => overwrite(&mut file, bytes),
    }
}

/// Whether writing to `path` again replaces what was written before, as it does not for a stream.
pub(super) fn is_replaceable(path: &Path) -> bool {
    let is_open = is_stream(path, Handle::stdout())
        || is_stream(path, Handle::stderr())
        || names_descriptor(&follow_links(path));
    !is_open && (path.is_file() || !path.exists())
}

/// Whether `path` is the file, pipe or terminal behind one of our own streams.
#[cfg(unix)]
fn is_stream(path: &Path, stream: io::Result<Handle>) -> bool {
    use std::os::unix::fs::MetadataExt;
    // Opening the path to compare it would wait forever on a named pipe.
    match (fs::metadata(path), stream) {
        (Ok(file), Ok(stream)) => (file.dev(), file.ino()) == (stream.dev(), stream.ino()),
        _ => false,
    }
}

#[cfg(not(unix))]
fn is_stream(path: &Path, stream: io::Result<Handle>) -> bool {
    matches!((Handle::from_path(path), stream), (Ok(file), Ok(stream)) if file == stream)
}

/// Where the symbolic links from `path` end, even if nothing is there yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !names_descriptor(&path) => path = folder_of(&path).join(next),
            _ => break,
        }
    }
    path
}

/// Whether `path` is like `/dev/fd/3`: a file that the shell has opened, and emptied if it was to.
fn names_descriptor(path: &Path) -> bool {
    fs::canonicalize(folder_of(path)).is_ok_and(|folder| {
        folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd")
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An empty file with the permissions that `>` would give a new one. Dropping it removes it.
fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let draft = tempfile::Builder::new().prefix(".weir").make_in(folder_of(target), create);
    // The error itself names the draft, which the user never asked for.
    draft.map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
        kind => kind.into(),
    })
}

fn commit(mut draft: NamedTempFile, bytes: &[u8], target: &Path) -> io::Result<()> {
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(|_| ()).map_err(|error| error.error)
}

/// Gives `draft` the permissions of `original`, and tells whether the two are then alike in all but
/// their content: other names, the owner, and attributes such as access control lists.
#[cfg(unix)]
fn can_stand_in(draft: &File, original: &File) -> bool {
    use std::collections::BTreeMap;
    use std::os::unix::fs::MetadataExt;
    use xattr::FileExt;

    let attributes = |file: &File| -> BTreeMap<_, _> {
        let names = file.list_xattr().into_iter().flatten();
        names.map(|name| (name.clone(), file.get_xattr(name).ok())).collect()
    };
    let (Ok(new), Ok(old)) = (draft.metadata(), original.metadata()) else { return false };
    old.nlink() == 1
        && (new.uid(), new.gid()) == (old.uid(), old.gid())
        && draft.set_permissions(old.permissions()).is_ok()
        && attributes(draft) == attributes(original)
}

/// Elsewhere the standard library does not tell a file's links and owner.
#[cfg(not(unix))]
fn can_stand_in(_: &File, _: &File) -> bool {
    false
}

/// Writes the tail first: what lies past the old end, or else just the last byte. If the disk or
/// `ulimit -f` does not allow that, the old content is still whole.
fn overwrite(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    let old_length = file.metadata()?.len();
    let tail_start = old_length.min(bytes.len().saturating_sub(1) as u64);
    let (head, tail) = bytes.split_at(tail_start as usize);
    file.seek(SeekFrom::Start(tail_start))?;
    if let Err(error) = file.write_all(tail) {
        file.set_len(old_length)?;
        return Err(error);
    }
    file.rewind()?;
    file.write_all(head)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}
