//! A file of any format inside gzip or zip. It is unpacked as it is read, never to a named file.

use std::ffi::OsStr;
use std::io::BufReader;
use std::path::Path;
use std::rc::Rc;

use flate2::bufread::MultiGzDecoder;

use super::zip::{Member, Zip};
use super::{foreign, layers, open_input, workbook};
use crate::error::{Result, require};
use crate::io::row_source::{
    ChosenLayer, Format, Input, Layout, Prospect, RowSource, Search, Selection, Visitor,
};
use crate::io::stored::Stored;
use crate::io::text::excerpt;
use crate::io::unpacking::Allowance;
use crate::io::{extension, is_listed};

pub(super) const GZIP: Format = Format {
    recognises: |input| input.signature.starts_with(b"\x1f\x8b"),
    open: open_gzip,
};
pub(super) const ZIP: Format = Format {
    // The second signature is that of an archive with no members.
    recognises: |input| {
        matches!(
            input.signature[..],
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]
        )
    },
    open: open_zip,
};

/// The endings of what comes with data: a shapefile's other parts, styles, documents and pictures.
const OTHER_ENDINGS: &str = "aih ain atx bmp cpg css csvt cst dae dbf doc docx fix gif gpkg-shm \
                             gpkg-wal htm html ini jpeg jpg lyr lyrx md pdf png prj qix qmd qml \
                             qpj rtf sbn sbx shx sld svg tif tiff xsd xsl";
/// How the names of notes start.
const NOTES: [&str; 5] = ["readme", "read_me", "license.", "licence.", "thumbs.db"];
/// The most members that are opened to see what they hold, since each takes time.
const MOST_EXAMINED: usize = 50;

/// The allowance for unpacking an input. `packed_bytes` is its size.
fn allowance_for(input: &Input, packed_bytes: u64) -> Result<Allowance> {
    match &input.allowance {
        Some(outer) => outer.nested(),
        None => Ok(Allowance::new(packed_bytes)),
    }
}

/// Puts the archive's own fault, if it has one, in place of what reading its contents led to.
fn blaming_archive<T>(allowance: &Allowance, outcome: Result<T>) -> Result<T> {
    allowance.check()?;
    outcome
}

fn open_gzip(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    let stored = input.store()?;
    let allowance = allowance_for(&input, stored.len())?;
    let packed = BufReader::new(stored.reader_at(0));
    let stream = allowance.meter(MultiGzDecoder::new(packed));
    let path = input.path.with_extension("");
    let opened = Input::new(&path, stream).and_then(|mut contents| {
        contents.allowance = Some(allowance.clone());
        // The other parts of `a.shp.gz` lie beside it, if it is a file on the disk.
        if input.stored.is_some() {
            contents.companions = Rc::new(move |ending| Stored::beside(&path, ending));
        }
        open_input(contents, search)
    });
    let source = blaming_archive(&allowance, opened)?;
    Ok(Box::new(Unpacked {
        guess: source.layer().cloned(),
        source,
        allowance,
    }))
}

fn open_zip(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    let stored = input.store()?;
    let allowance = allowance_for(&input, stored.len())?;
    let zip = Rc::new(Zip::open(stored, allowance)?);
    if let Some(kind) = workbook::Kind::of(&zip)? {
        return workbook::open_zipped(&zip, kind, search);
    }
    let mut all = zip.members.iter();
    if all.any(|member| member.name.ends_with(".gdbtable")) {
        return Err(foreign::needs_converting("an Esri file geodatabase"));
    }
    let members: Vec<&Member> = zip
        .members
        .iter()
        .filter(|member| may_be_data(member))
        .collect();
    require!(
        !members.is_empty(),
        "the archive has no member that could hold points or polygons; give one with a table, or \
         with all the parts of a shapefile"
    );
    let names: Vec<String> = members.iter().map(|member| member.name.clone()).collect();

    let [member_name, inner_layer] = split_layer(search.layer, &names);
    let of_member = Search {
        layer: member_name,
        ..search
    };
    let within = Search {
        layer: inner_layer,
        ..search
    };
    let choice = layers::choose("member", &names, of_member, &mut |index| {
        examine(&zip, members[index], index, within)
    })?;
    let name = &names[choice.index];
    let opened = open_member(&zip, members[choice.index], within);
    let source = blaming_archive(
        &zip.allowance,
        opened.map_err(|error| error.context(excerpt(name))),
    )?;
    Ok(Box::new(Unpacked {
        guess: join_guesses(choice.guess, source.layer(), &names, name),
        source,
        allowance: zip.allowance.clone(),
    }))
}

fn may_be_data(member: &Member) -> bool {
    let path = member.name.to_lowercase();
    let file_name = path.rsplit('/').next().unwrap_or_default();
    let is_hidden = path.contains("__macosx/") || file_name.starts_with(['.', '~']);
    let ending = extension(Path::new(file_name));
    let is_note = NOTES.iter().any(|start| file_name.starts_with(start))
        && matches!(ending.as_str(), "" | "db" | "txt");
    let is_other = is_listed(&ending, OTHER_ENDINGS);
    !(is_hidden || is_note || is_other || file_name.ends_with(".shp.xml"))
}

/// Parts what the user named into a member's full name and a layer within that member. A member
/// may be named without its folder or its ending, and a layer follows it after a slash.
fn split_layer<'a>(given: Option<&'a str>, names: &'a [String]) -> [Option<&'a str>; 2] {
    let Some(given) = given else {
        return [None, None];
    };
    let full_name = |short: &str| {
        let is_short =
            |part: Option<&OsStr>| part.is_some_and(|part| part.eq_ignore_ascii_case(short));
        let mut alike = names.iter().map(String::as_str).filter(|name| {
            is_short(Path::new(name).file_name()) || is_short(Path::new(name).file_stem())
        });
        let exact = names.iter().map(String::as_str).find(|name| *name == short);
        exact.or_else(|| alike.next().filter(|_| alike.next().is_none()))
    };
    if let Some(name) = full_name(given) {
        [Some(name), None]
    } else if let Some((member, layer)) = given.rsplit_once('/')
        && let Some(name) = full_name(member)
    {
        [Some(name), Some(layer)]
    } else if names.len() == 1 {
        [None, Some(given)]
    } else {
        [Some(given), None]
    }
}

fn examine(zip: &Rc<Zip>, member: &Member, index: usize, search: Search) -> Result<Prospect> {
    if index >= MOST_EXAMINED {
        return Ok(Prospect::Possible);
    }
    let opened = open_member(zip, member, search);
    zip.allowance.check()?;
    Ok(match opened {
        Ok(source) => layers::prospect(source.as_ref(), search),
        // Metadata are often XML, and a table has no polygons.
        Err(_) if is_listed(&extension(Path::new(&member.name)), "json txt xml") => {
            Prospect::Unlikely
        }
        Err(_) if search.wants_polygons() && member.name.ends_with(".csv") => Prospect::Unlikely,
        // In a KMZ this may only link to the other members.
        Err(_) if member.name == "doc.kml" => Prospect::Unlikely,
        // The user should hear of data that cannot be read.
        Err(_) => Prospect::Possible,
    })
}

fn open_member(zip: &Rc<Zip>, member: &Member, search: Search) -> Result<Box<dyn RowSource>> {
    let mut input = Input::new(Path::new(&member.name), zip.unpack(member)?)?;
    input.allowance = Some(zip.allowance.clone());
    let path = input.path.clone();
    let zip = Rc::clone(zip);
    input.companions = Rc::new(move |ending| {
        let companion = zip.member(&path.with_extension(ending).to_string_lossy());
        companion
            .map(|member| Stored::copy_of(&mut zip.unpack(member)?))
            .transpose()
    });
    open_input(input, search)
}

/// One report of the member that was chosen and of the layer that was chosen within it. Each name
/// in it is one that the user can give.
fn join_guesses(
    member: Option<ChosenLayer>,
    inner: Option<&ChosenLayer>,
    names: &[String],
    name: &str,
) -> Option<ChosenLayer> {
    let Some(inner) = inner else {
        return member;
    };
    if names.len() == 1 {
        return Some(inner.clone());
    }
    let qualify = |layer: &String| format!("{}/{layer}", excerpt(name));
    let mut others: Vec<String> = inner.others.iter().map(qualify).collect();
    others.extend(member.into_iter().flat_map(|member| member.others));
    Some(ChosenLayer {
        noun: inner.noun,
        name: qualify(&inner.name),
        others,
    })
}

/// The rows of a file that comes out of an archive.
struct Unpacked {
    source: Box<dyn RowSource>,
    guess: Option<ChosenLayer>,
    allowance: Allowance,
}

impl RowSource for Unpacked {
    fn row_noun(&self) -> &'static str {
        self.source.row_noun()
    }

    fn layout(&self) -> Layout<'_> {
        self.source.layout()
    }

    fn layer(&self) -> Option<&ChosenLayer> {
        self.guess.as_ref()
    }

    fn has_sought_geometries(&self) -> bool {
        self.source.has_sought_geometries()
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        self.source.find_column(name)
    }

    fn visit_rows(self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()> {
        let outcome = self.source.visit_rows(selection, visit);
        blaming_archive(&self.allowance, outcome)
    }
}
