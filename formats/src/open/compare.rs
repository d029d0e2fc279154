//! What the other views of a disc have that the chosen one does not, and where they contradict it.

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};

use unspool_core::walk::{Hashing, Listing, Output, SectorUsage, Sink};
use unspool_core::{
    Code, DataLocation, DataLocationSet, Entry, Place, ReadOptions, Report, Result, Sha256, View,
};

/// What is kept of each file of the chosen view.
struct File {
    path: String,
    size: u64,
    data_location: DataLocation,
}

/// Returns what the views lead to, which the same walks show.
pub(super) fn report_differences(
    chosen: &dyn View,
    others: &[&dyn View],
    options: &ReadOptions,
    report: &Report,
) -> Result<SectorUsage> {
    let mut claims = SectorUsage::default();
    let ours = files(chosen, options, &mut claims)?;
    // Name spaces differ in letter case at the least.
    let by_path = LazyCell::new(|| {
        ours.iter().map(|file| (file.path.to_lowercase(), file)).collect::<HashMap<_, _>>()
    });
    let by_key: HashMap<_, _> = ours.iter().map(|file| (file.data_location.key, file)).collect();
    let mut known = DataLocationSet::default();
    ours.iter().for_each(|file| known.insert(file.data_location));

    for &view in others {
        let (id, theirs) = (&view.info().id, files(view, options, &mut claims)?);
        let disagree = |file: &File, how: String| {
            report.add_finding(
                Code::ViewsDisagree,
                Place::default(),
                format!(
                    "The views {} and {id} disagree about {:?}: {how}",
                    chosen.info().id,
                    file.path
                ),
            );
        };
        let (mut own, mut namesakes) = (Vec::new(), Vec::new());
        for other in &theirs {
            let twin = by_key
                .get(&other.data_location.key)
                .filter(|file| file.data_location.length != other.data_location.length);
            let is_new = !known.contains(other.data_location);
            match twin.or_else(|| is_new.then(|| by_path.get(&other.path.to_lowercase()))?) {
                Some(file) if file.size != other.size => disagree(
                    file,
                    format!("it has {} bytes in one and {} in the other", file.size, other.size),
                ),
                Some(file) => namesakes.push((*file, other)),
                None if is_new && other.size > 0 => own.push(other),
                None => {}
            }
        }
        let here = digests(chosen, namesakes.iter().map(|pair| pair.0), options)?;
        let there = digests(view, namesakes.iter().map(|pair| pair.1), options)?;
        for (file, _) in
            namesakes.iter().filter(|(file, other)| here.get(&file.path) != there.get(&other.path))
        {
            disagree(file, "its content differs".to_owned());
        }
        let keys: HashSet<_> = theirs.iter().map(|file| file.data_location.key).collect();
        let is_sibling = ["session", "generation"]
            .iter()
            .all(|key| view.info().attributes.get(*key) == chosen.info().attributes.get(*key));
        let mut data = ours
            .iter()
            .filter(|file| file.size > 0 && file.data_location.address.is_some())
            .peekable();
        if is_sibling
            && !matches!(view.info().format.as_str(), "el-torito" | "subchannel")
            && namesakes.is_empty()
            && data.peek().is_some()
            && !data.any(|file| keys.contains(&file.data_location.key))
        {
            let what =
                format!("The view {id} has none of the files of the view {}", chosen.info().id);
            report.add_finding(Code::ViewsDisagree, Place::default(), what);
        }
        if let Some(first) = own.first() {
            let what = format!(
                "The view {id} has {} files that this one lacks, such as {:?}",
                own.len(),
                first.path
            );
            report.add_finding(Code::OtherViewData, Place::default(), what);
        }
        theirs.iter().for_each(|file| known.insert(file.data_location));
    }
    Ok(claims)
}

fn files(view: &dyn View, options: &ReadOptions, claims: &mut SectorUsage) -> Result<Vec<File>> {
    let mut files = Vec::new();
    let mut keep = Listing(|entry: Entry| {
        files.extend(entry.data_location.map(|data_location| File {
            path: entry.path,
            size: entry.size,
            data_location,
        }));
        Ok(())
    });
    *claims = Output::new(&mut keep, options, &Report::default())
        .collect_usage(std::mem::take(claims), |out| view.walk(out))?;
    Ok(files)
}

/// The digests of some of the files of a view, by path.
fn digests<'f>(
    view: &dyn View,
    files: impl Iterator<Item = &'f File>,
    options: &ReadOptions,
) -> Result<HashMap<String, Option<Sha256>>> {
    struct Chosen(HashMap<String, Option<Sha256>>);

    impl Sink for Chosen {
        fn begin(&mut self, entry: &Entry) -> Result<bool> {
            Ok(self.0.contains_key(&entry.path))
        }

        fn write(&mut self, _: &[u8]) -> Result<()> {
            Ok(())
        }

        fn end(&mut self, entry: Entry) -> Result<()> {
            self.0.entry(entry.path).and_modify(|digest| *digest = entry.sha256);
            Ok(())
        }
    }

    let wanted: HashMap<_, _> = files.map(|file| (file.path.clone(), None)).collect();
    let (is_any, mut sink) = (!wanted.is_empty(), Hashing::wanted(Chosen(wanted)));
    if is_any {
        view.walk(&mut Output::new(&mut sink, options, &Report::default()))?;
    }
    Ok(sink.into_inner().0)
}
