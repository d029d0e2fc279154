<?xml version="1.0" encoding="UTF-8"?>
<dfxml xmlns="http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:u="urn:x-unspool:dfxml:1" version="1.2.0">
  <metadata>
    <dc:type>File listing</dc:type>
  </metadata>
  <creator>
    <program>Unspool</program>
    <version>0.1.0</version>
  </creator>
  <source>
    <image_filename>tides.tap</image_filename>
  </source>
  <volume u:view="ansi">
    <ftype_str>ansi</ftype_str>
    <u:label>TIDE87</u:label>
    <u:attribute name="label.VOL1">VOL1TIDE87                           HARBOUR                                   3</u:attribute>
    <u:attribute name="label_version">3</u:attribute>
    <u:attribute name="owner">HARBOUR</u:attribute>
    <fileobject>
      <filename>TIDES.DAT</filename>
      <name_type>r</name_type>
      <filesize>1239</filesize>
      <mtime prec="86400">1987-02-01T00:00:00</mtime>
      <crtime prec="86400">1987-02-01T00:00:00</crtime>
      <hashdigest type="sha256">71a0dbf3baca86ade94e259dcda022f42d4f9082d5beccc17d69fd830b7ae702</hashdigest>
      <u:path>TIDES.DAT</u:path>
      <u:stored>data/objects/files/TIDES.DAT</u:stored>
      <u:record_format record_length="84" block_size="512">D</u:record_format>
      <u:place tape_file="1" record="1" byte="0"/>
      <u:condition>intact</u:condition>
      <u:attribute name="blocks">3</u:attribute>
      <u:attribute name="generation">1.0</u:attribute>
      <u:attribute name="label.EOF1">EOF1TIDES.DAT        TIDE8700010001000100 87032 00000 000003</u:attribute>
      <u:attribute name="label.EOF2">EOF2D0051200084                                   00</u:attribute>
      <u:attribute name="label.HDR1">HDR1TIDES.DAT        TIDE8700010001000100 87032 00000 000000</u:attribute>
      <u:attribute name="label.HDR2">HDR2D0051200084                                   00</u:attribute>
      <u:attribute name="records">rdw</u:attribute>
      <u:attribute name="sequence">1</u:attribute>
      <u:attribute name="set">TIDE87</u:attribute>
    </fileobject>
  </volume>
</dfxml>
