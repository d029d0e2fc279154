//! Tests of the layouts of SCSI commands and responses against literal bytes.
//!
//! The scripted drives share these layouts with the code that they test, so they would not notice a
//! field in the wrong place.

use unspool_core::field;

use crate::scsi::mmc::{
    CapacityData, Dialect, DiscInformation, FeatureHeader, FullTocDescriptor, GetConfiguration,
    Read10, ReadCapacity, ReadCd, ReadDiscInformation, ReadToc, ReadTrackInformation, TocFormat,
    TocHeader, TrackDescriptor, TrackInformation,
};
use crate::scsi::sense::Sense;
use crate::scsi::spc::{
    Inquiry, LogSense, ReadAttribute, StandardInquiryData, TestUnitReady, VpdPageHeader,
};
use crate::scsi::ssc::Read6;

#[test]
fn primary_and_stream_commands_have_the_right_bytes() {
    assert_eq!(field::to_bytes(&TestUnitReady::default()), [0; 6]);
    assert_eq!(field::to_bytes(&Inquiry::STANDARD), [0x12, 0, 0, 0, 36, 0]);
    assert_eq!(field::to_bytes(&Inquiry::SERIAL_NUMBER), [0x12, 1, 0x80, 0, 252, 0]);
    let log_sense = LogSense::whole_page(0x2E);
    assert_eq!(field::to_bytes(&log_sense), [0x4D, 0, 0x6E, 0, 0, 0, 0, 0xFF, 0xFC, 0]);
    let read_attribute = [0x8C, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x40, 0, 0, 0];
    assert_eq!(field::to_bytes(&ReadAttribute::ALL), read_attribute);
    assert_eq!(field::to_bytes(&Read6 { transfer_length: 1024 }), [0x08, 0, 0, 4, 0, 0]);
}

#[test]
fn multimedia_commands_have_the_right_bytes() {
    assert_eq!(field::to_bytes(&ReadCapacity::default()), [0x25, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(field::to_bytes(&GetConfiguration::HEADER_ONLY), [0x46, 1, 0, 0, 0, 0, 0, 0, 8, 0]);
    assert_eq!(field::to_bytes(&ReadDiscInformation::STANDARD), [0x51, 0, 0, 0, 0, 0, 0, 0, 34, 0]);
    let track_information = ReadTrackInformation::for_track(0x0102);
    assert_eq!(field::to_bytes(&track_information), [0x52, 1, 0, 0, 1, 2, 0, 0, 36, 0]);

    let full_toc = ReadToc::new(TocFormat::Full, Dialect::Standard);
    assert_eq!(field::to_bytes(&full_toc), [0x43, 2, 2, 0, 0, 0, 1, 0x10, 0, 0]);
    let sessions = ReadToc::new(TocFormat::SessionInformation, Dialect::Legacy);
    assert_eq!(field::to_bytes(&sessions), [0x43, 0, 0, 0, 0, 0, 1, 0x10, 0, 0x40]);

    let read_10 = Read10 { logical_block_address: 0x0102_0304, transfer_length: 32 };
    assert_eq!(field::to_bytes(&read_10), [0x28, 0, 1, 2, 3, 4, 0, 0, 32, 0]);
    let read_cd = ReadCd {
        logical_block_address: 0x0102_0304,
        transfer_length: 23,
        main_channel_selection: ReadCd::WHOLE_SECTOR | ReadCd::C2_POINTERS,
        subchannel_selection: ReadCd::RAW_SUBCHANNEL,
    };
    assert_eq!(field::to_bytes(&read_cd), [0xBE, 0, 1, 2, 3, 4, 0, 0, 23, 0xFA, 1, 0]);
}

#[test]
fn sense_data_is_read_in_both_formats_and_may_be_short() {
    let fixed = [0xF0, 0, 0x23, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x11, 0x05, 0, 0, 0, 0];
    assert_eq!(Sense::parse(&fixed).to_string(), "medium error, sense 3/11/05");
    assert_eq!(Sense::parse(&[0x72, 2, 0x3A, 1]).to_string(), "not ready, sense 2/3A/01");
    assert_eq!(Sense::parse(&[0x70, 0, 0x0B]).to_string(), "error, sense B/00/00");
    assert_eq!(Sense::parse(&[]).to_string(), "no sense, sense 0/00/00");
}

#[test]
fn inquiry_data_may_lack_the_revision() {
    let response = b"\0\0\0\0\0\0\0\0ACME    Spinner 9       R1.0";
    let whole: StandardInquiryData = field::parse(response).unwrap();
    assert_eq!(&whole.vendor_identification, b"ACME    ");
    assert_eq!(whole.product_revision_level, Some(*b"R1.0"));
    let short: StandardInquiryData = field::parse(&response[..34]).unwrap();
    assert_eq!(short.product_revision_level, None);

    let header: VpdPageHeader = field::parse(&[1, 0x80, 0, 4]).unwrap();
    assert_eq!(header.page_code, 0x80);
    assert_eq!(header.page_length, 4);
}

#[test]
fn disc_and_track_information_are_read_from_the_right_bytes() {
    let capacity: CapacityData = field::parse(&[0, 0, 1, 0]).unwrap();
    assert_eq!(capacity.sector_count(), 257);
    let features: FeatureHeader = field::parse(&[0, 0, 0, 0, 0, 0, 0, 0x10]).unwrap();
    assert!(!features.is_cd());
    let disc: DiscInformation = field::parse(&[0, 32, 5, 1, 1, 1, 2, 0, 0, 0, 0, 1]).unwrap();
    assert!(disc.is_open());
    assert_eq!(disc.last_track(), 0x0102);

    let mut response = [0; 28];
    response[3] = 2;
    response[5] = 4;
    response[11] = 10;
    response[15] = 30;
    response[27] = 90;
    let closed: TrackInformation = field::parse(&response).unwrap();
    assert_eq!([closed.session_number, closed.track_mode], [2, 4]);
    assert_eq!(closed.recorded_sectors(), 90);
    response[7] = 1;
    let open: TrackInformation = field::parse(&response).unwrap();
    assert_eq!(open.recorded_sectors(), 20);
    response[6] = 0x40;
    let blank: TrackInformation = field::parse(&response).unwrap();
    assert_eq!(blank.recorded_sectors(), 0);
}

#[test]
fn tables_of_contents_are_read_from_the_right_bytes() {
    let response = [0, 10, 1, 2, 0, 0x14, 3, 0, 0, 0, 1, 0, 0xEE, 0xEE];
    let header: TocHeader = field::parse(&response).unwrap();
    assert_eq!(header.last, 2);
    assert_eq!(header.descriptor_bytes(&response), &response[4..12]);
    let track: TrackDescriptor = field::parse(&response[4..]).unwrap();
    assert_eq!([track.adr_and_control, track.track_number], [0x14, 3]);
    assert_eq!(track.track_start_address, 256);

    let entries = FullTocDescriptor::parse_list(&[2, 0x14, 0, 0xA2, 0, 0, 0, 0, 1, 2, 3]).unwrap();
    assert!(entries[0].is_lead_out_of(2));
    assert_eq!(entries[0].start.address(), Some(4503));
}
