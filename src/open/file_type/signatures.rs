//! The table of file types that Unspool knows by their signature, but does not read.

use binrw::BinRead;
use unspool_core::field;
use unspool_core::source::{Source, Stream};
use unspool_formats::container;

use Category::{Container, Document, FileSystem, Metadata, Other, PartitionTable};

/// How much of a file is needed to test every signature.
const SAMPLE_BYTES: usize = 8192;

const SECTOR_BYTES: usize = 512;

/// What the type of a file means to someone who keeps media.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Category {
    /// The file is for people to read or look at.
    Document,
    /// An operating system or a program keeps the file for its own use.
    Metadata,
    /// The file wraps other data, which may well be a medium.
    Container,
    /// The file is the image of a disk that starts with a file system.
    FileSystem,
    /// The file is the image of a disk that starts with a partition table.
    PartitionTable,
    /// The file is something else, such as a program or a sound.
    Other,
}

/// One row of the table.
pub(crate) struct FileType {
    pub category: Category,
    /// The words that complete the sentence "It is ...".
    pub description: &'static str,
    signature: Signature,
}

/// How a file type is recognised.
enum Signature {
    /// The file has these bytes at this offset.
    Bytes { offset: usize, bytes: &'static [u8] },
    /// This function accepts the start of the file.
    Test(fn(&[u8]) -> bool),
}

const fn starts(bytes: &'static [u8], category: Category, description: &'static str) -> FileType {
    has_at(0, bytes, category, description)
}

const fn has_at(
    offset: usize,
    bytes: &'static [u8],
    category: Category,
    description: &'static str,
) -> FileType {
    FileType { category, description, signature: Signature::Bytes { offset, bytes } }
}

const fn passes(
    test: fn(&[u8]) -> bool,
    category: Category,
    description: &'static str,
) -> FileType {
    FileType { category, description, signature: Signature::Test(test) }
}

/// UDIF has its signature at the end of the file, and so is not in the table.
static UDIF: FileType = passes(|_| false, Container, "an Apple disk image (UDIF)");

/// The first row that matches decides.
static FILE_TYPES: &[FileType] = &[
    starts(b"PK\x03\x04", Container, "a zip archive"),
    starts(b"PK\x05\x06", Container, "a zip archive"),
    starts(b"PK\x07\x08", Container, "a part of a split zip archive"),
    starts(b"7z\xBC\xAF\x27\x1C", Container, "a 7-Zip archive"),
    starts(b"Rar!\x1A\x07", Container, "a RAR archive"),
    starts(b"MSCF\0\0\0\0", Container, "a Microsoft cabinet"),
    starts(b"SIT!", Container, "a StuffIt archive"),
    starts(b"StuffIt (c)", Container, "a StuffIt archive"),
    starts(b"!<arch>\n", Container, "an ar archive"),
    starts(b"\xED\xAB\xEE\xDB", Container, "an RPM package"),
    starts(b"\x28\xB5\x2F\xFD", Container, "compressed with zstd"),
    starts(b"\x04\x22\x4D\x18", Container, "compressed with LZ4"),
    starts(b"LZIP\x01", Container, "compressed with lzip"),
    passes(is_unix_compress, Container, "compressed with compress (.Z)"),
    starts(b"EVF\x09\r\n\xFF\0", Container, "an EWF image (E01)"),
    starts(b"EVF2\r\n\x81\0", Container, "an EWF image (Ex01)"),
    starts(b"LVF\x09\r\n\xFF\0", Container, "an EWF logical image (L01)"),
    starts(b"AFF10\r\n\0", Container, "an AFF image"),
    passes(is_image_disk, Container, "an ImageDisk image (IMD)"),
    passes(is_disk_copy, Container, "a DiskCopy 4.2 image"),
    starts(b"encrcdsa", Container, "an encrypted Apple disk image"),
    starts(b"QFI\xFB", Container, "a QEMU disk image (QCOW)"),
    starts(b"KDMV", Container, "a VMware disk image (VMDK)"),
    starts(b"conectix", Container, "a virtual hard disk (VHD)"),
    starts(b"vhdxfile", Container, "a virtual hard disk (VHDX)"),
    starts(b"HXCPICFE", Container, "an HxC floppy image (HFE)"),
    starts(b"MEDIA DESCRIPTOR", Container, "an Alcohol 120% descriptor (MDS)"),
    // The first segment of an XMIT file is the control record INMR01, in EBCDIC.
    has_at(1, b"\xE0\xC9\xD5\xD4\xD9\xF0\xF1", Container, "a TSO XMIT file"),
    starts(b"\x09\x00\x6B\xEA", Container, "an AIX backup (bff)"),
    passes(is_bin_hex, Container, "encoded with BinHex"),
    passes(is_uuencoded, Container, "encoded with uuencode"),
    has_at(3, b"EXFAT   ", FileSystem, "an exFAT disk image"),
    has_at(3, b"NTFS    ", FileSystem, "an NTFS disk image"),
    passes(is_fat, FileSystem, "a FAT disk image"),
    has_at(SECTOR_BYTES, b"EFI PART", PartitionTable, "a disk image with GPT partitions"),
    starts(b"%PDF-", Document, "a PDF document"),
    starts(b"%!PS", Document, "a PostScript document"),
    starts(b"{\\rtf", Document, "an RTF document"),
    starts(b"AT&TFORM", Document, "a DjVu document"),
    starts(b"\xFFWPC", Document, "a WordPerfect document"),
    // Word, Excel and PowerPoint used this format, and so does Thumbs.db.
    starts(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", Document, "an OLE document"),
    starts(b"\xFF\xD8\xFF", Document, "a JPEG picture"),
    starts(b"\x89PNG\r\n\x1A\n", Document, "a PNG picture"),
    starts(b"GIF87a", Document, "a GIF picture"),
    starts(b"GIF89a", Document, "a GIF picture"),
    starts(b"II*\0", Document, "a TIFF picture"),
    starts(b"MM\0*", Document, "a TIFF picture"),
    starts(b"II+\0\x08\0", Document, "a BigTIFF picture"),
    starts(b"MM\0+\0\x08", Document, "a BigTIFF picture"),
    starts(b"8BPS\0", Document, "a Photoshop picture"),
    starts(b"\0\0\0\x0CjP  \r\n", Document, "a JPEG 2000 picture"),
    starts(b"\0\0\0\x0CJXL \r\n", Document, "a JPEG XL picture"),
    has_at(8, b"WEBPVP8", Document, "a WebP picture"),
    has_at(4, b"ftyphei", Document, "a HEIF picture"),
    has_at(4, b"ftypmif1", Document, "a HEIF picture"),
    has_at(4, b"ftypavif", Document, "an AVIF picture"),
    passes(is_bitmap, Document, "a BMP picture"),
    passes(is_icon, Document, "a Windows icon"),
    starts(b"\0\0\0\x01Bud1", Metadata, "the Finder's .DS_Store"),
    starts(b"\0\x05\x16\x07", Metadata, "an AppleDouble file"),
    starts(b"bplist00", Metadata, "an Apple property list"),
    starts(b"L\0\0\0\x01\x14\x02\0", Metadata, "a Windows shortcut"),
    starts(b"SQLite format 3\0", Metadata, "an SQLite database"),
    starts(b"\x7FELF", Other, "a program"),
    passes(is_windows_program, Other, "a program"),
    starts(b"\xCF\xFA\xED\xFE", Other, "a program"),
    starts(b"\xCA\xFE\xBA\xBE", Other, "a program"),
    starts(b"OTTO\0", Other, "a font"),
    starts(b"ttcf\0", Other, "a font"),
    starts(b"wOFF", Other, "a font"),
    starts(b"wOF2", Other, "a font"),
    has_at(8, b"WAVEfmt ", Other, "a WAV recording"),
    starts(b"fLaC", Other, "a FLAC recording"),
    has_at(4, b"ftyp", Other, "an MP4 or QuickTime recording"),
    passes(is_master_boot_record, PartitionTable, "a disk image with MBR partitions"),
];

impl FileType {
    /// Returns the type of `source`. `head` is a stream of it that has not been read from.
    pub fn of(source: &Source, head: &mut Stream<'_>) -> Option<&'static Self> {
        if container::is_udif_file(source) {
            return Some(&UDIF);
        }
        let start = head.peek(SAMPLE_BYTES);
        FILE_TYPES.iter().find(|file_type| match file_type.signature {
            Signature::Bytes { offset, bytes } => has_bytes_at(start, offset, bytes),
            Signature::Test(test) => test(start),
        })
    }
}

fn has_bytes_at(start: &[u8], offset: usize, bytes: &[u8]) -> bool {
    start.get(offset..).is_some_and(|rest| rest.starts_with(bytes))
}

/// The magic number is followed by the width of the longest code, from 9 to 16 bits. The top bit
/// of that byte is a flag.
fn is_unix_compress(start: &[u8]) -> bool {
    matches!(start, [0x1F, 0x9D, 0x09..=0x10 | 0x89..=0x90, ..])
}

/// The header is a comment that ends with Ctrl-Z, which a note about such images does not have.
fn is_image_disk(start: &[u8]) -> bool {
    const END_OF_COMMENT: u8 = 0x1A;
    start.starts_with(b"IMD ") && start.contains(&END_OF_COMMENT)
}

fn is_bin_hex(start: &[u8]) -> bool {
    let notice = b"(This file must be converted with BinHex";
    start.split(|&byte| byte == b'\n' || byte == b'\r').any(|line| line.starts_with(notice))
}

/// The first line gives the file's mode in octal, as in `begin 644 disk.img`.
fn is_uuencoded(start: &[u8]) -> bool {
    let Some(rest) = start.strip_prefix(b"begin ") else { return false };
    matches!(rest, [b'0'..=b'7', b'0'..=b'7', b'0'..=b'7', b' ', ..])
}

/// The header of a DiskCopy 4.2 image.
#[derive(BinRead)]
#[br(big)]
struct DiskCopyHeader {
    name_length: u8,
    #[br(pad_before = 63)]
    data_bytes: u32,
    tag_bytes: u32,
    #[br(pad_before = 10)]
    magic: u16,
}

fn is_disk_copy(start: &[u8]) -> bool {
    const MAGIC: u16 = 0x0100;
    const MAX_NAME_LENGTH: u8 = 63;
    const TAG_BYTES_PER_SECTOR: u32 = 12;
    const FLOPPY_SIZES: [u32; 4] = [400 << 10, 720 << 10, 800 << 10, 1440 << 10];

    let Some(header) = field::parse::<DiskCopyHeader>(start) else { return false };
    let sectors = header.data_bytes / SECTOR_BYTES as u32;
    header.magic == MAGIC
        && header.name_length <= MAX_NAME_LENGTH
        && FLOPPY_SIZES.contains(&header.data_bytes)
        && (header.tag_bytes == 0 || header.tag_bytes == sectors * TAG_BYTES_PER_SECTOR)
}

/// The start of a FAT boot sector.
#[derive(BinRead)]
#[br(little)]
struct FatBootSector {
    first_instruction: u8,
    #[br(pad_before = 10)]
    bytes_per_sector: u16,
    sectors_per_cluster: u8,
    reserved_sectors: u16,
    fat_count: u8,
    #[br(pad_before = 4)]
    media_descriptor: u8,
}

fn is_fat(start: &[u8]) -> bool {
    const JUMP_INSTRUCTIONS: [u8; 2] = [0xEB, 0xE9];

    let Some(boot) = field::parse::<FatBootSector>(start) else { return false };
    let has_parameters = matches!(boot.bytes_per_sector, 512 | 1024 | 2048 | 4096)
        && boot.sectors_per_cluster.is_power_of_two()
        && boot.reserved_sectors > 0
        && matches!(boot.fat_count, 1 | 2)
        && boot.media_descriptor >= 0xF0;
    // DOS 1 recorded no parameters. Its second sector starts with the media descriptor.
    let has_early_fat =
        matches!(field::array(start, SECTOR_BYTES), Some([0xFC..=0xFF, 0xFF, 0xFF]));
    JUMP_INSTRUCTIONS.contains(&boot.first_instruction) && (has_parameters || has_early_fat)
}

fn is_master_boot_record(start: &[u8]) -> bool {
    const TABLE_OFFSET: usize = 446;
    const ENTRY_BYTES: usize = 16;

    let Some([table @ .., 0x55, 0xAA]) = start.get(TABLE_OFFSET..SECTOR_BYTES) else {
        return false;
    };
    // Each entry starts with a byte that says whether the partition is the one to boot from.
    !field::is_zero(table) && table.chunks(ENTRY_BYTES).all(|entry| matches!(entry[0], 0 | 0x80))
}

/// Two letters are a weak signature, so the size of the second header must be a usual one too.
fn is_bitmap(start: &[u8]) -> bool {
    const HEADER_SIZE_OFFSET: usize = 14;
    let header_size = field::array(start, HEADER_SIZE_OFFSET).map(u32::from_le_bytes);
    start.starts_with(b"BM") && matches!(header_size, Some(12 | 40 | 52 | 56 | 64 | 108 | 124))
}

/// The header of an icon file, and the end of the first entry in its directory of pictures.
#[derive(BinRead)]
#[br(little, magic = b"\0\0\x01\0")]
struct IconHeader {
    picture_count: u16,
    #[br(pad_before = 12)]
    first_picture_offset: u32,
}

/// The signature is mostly zeros, so the first picture must also lie right after the directory.
fn is_icon(start: &[u8]) -> bool {
    const HEADER_BYTES: u32 = 6;
    const ENTRY_BYTES: u32 = 16;

    let Some(header) = field::parse::<IconHeader>(start) else { return false };
    let directory_end = HEADER_BYTES + ENTRY_BYTES * u32::from(header.picture_count);
    header.picture_count > 0 && header.first_picture_offset == directory_end
}

/// The DOS header at the start points to the Windows header.
fn is_windows_program(start: &[u8]) -> bool {
    const POINTER_OFFSET: usize = 60;
    let Some(pointer) = field::array(start, POINTER_OFFSET) else { return false };
    start.starts_with(b"MZ") && has_bytes_at(start, u32::from_le_bytes(pointer) as usize, b"PE\0\0")
}
