//! Replaces a file in one step, and keeps all else about it.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

/// Linux gives up after as many.
const MOST_LINKS: usize = 40;

/// Has `write` fill a draft beside `path`, and then renames it.
pub fn replace_file(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file() && !existing.is_dir()) {
        let problem = "it is a pipe, a device or a socket, which saving would replace with a file; \
                       open it, and save to that stream";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
    }
    let path = follow_links(path)?;
    let folder = path.parent().unwrap_or(&path);
    let create = |draft: &Path| File::options().read(true).write(true).create_new(true).open(draft);
    let mut draft = tempfile::Builder::new().prefix(".polars-viking-").make_in(folder, create)?;
    if let Some(existing) = existing {
        // A change of owner may clear permission bits, so it comes first.
        keep_owner(draft.as_file(), &existing);
        draft.as_file().set_permissions(existing.permissions())?;
    }
    write(draft.as_file_mut())?;
    draft.as_file().sync_all()?;
    // Unlike `persist`, this also replaces a file that someone has open on Windows.
    let mut draft = draft.into_temp_path();
    std::fs::rename(&draft, &path)?;
    draft.disable_cleanup(true);
    // Makes the rename survive a power cut, on systems that can sync a folder.
    _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Unlike `canonicalize`, this also follows a link whose target does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links go round in a circle"))
}

/// Only root may give a file away, but anyone may give it a group of their own.
#[cfg(unix)]
fn keep_owner(draft: &File, existing: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};

    let group = Some(existing.gid());
    _ = fchown(draft, Some(existing.uid()), group).or_else(|_| fchown(draft, None, group));
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) {}
