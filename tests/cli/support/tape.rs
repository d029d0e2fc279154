//! Tapes for tests, built from the published layouts with no code from the product.

/// Records, and `None` for each tape mark.
#[derive(Clone, Debug, Default)]
pub struct Tape(pub Vec<Option<Vec<u8>>>);

/// The labels of one section of a file.
#[derive(Clone, Copy)]
pub struct Labels<'a> {
    pub is_ibm: bool,
    pub name: &'a str,
    /// `HDR2` from its fifth character on.
    pub second: &'a str,
    pub section: u32,
    pub sequence: u32,
    /// `EOF` or `EOV`.
    pub trailer: &'a str,
    /// The block count in the trailer, if not the true one.
    pub count: Option<usize>,
    /// Further header labels.
    pub more: &'a [&'a str],
}

impl<'a> Labels<'a> {
    pub fn ibm(name: &'a str, second: &'a str) -> Self {
        Self {
            is_ibm: true,
            name,
            second,
            section: 1,
            sequence: 1,
            trailer: "EOF",
            count: None,
            more: &[],
        }
    }

    pub fn ansi(name: &'a str, second: &'a str) -> Self {
        Self { is_ibm: false, ..Self::ibm(name, second) }
    }
}

/// The body of an IBM `HDR2` for a record format such as `FB` or `VBSA`.
pub fn hdr2(format: &str, block_size: usize, record_length: usize) -> String {
    let (kind, rest) = format.split_at(1);
    let control = rest.chars().find(|c| "AM".contains(*c)).unwrap_or(' ');
    let blocking = match (rest.contains('B'), rest.contains('S')) {
        (true, true) => 'R',
        (true, false) => 'B',
        (false, true) => 'S',
        (false, false) => ' ',
    };
    format!("{kind}{block_size:05}{record_length:05}30{:19}{control} {blocking}", "")
}

/// Page 037, for the characters that tests use.
pub fn ebcdic(text: &str) -> Vec<u8> {
    let code = |c: u8| match c {
        b'A'..=b'I' => 0xC1 + (c - b'A'),
        b'J'..=b'R' => 0xD1 + (c - b'J'),
        b'S'..=b'Z' => 0xE2 + (c - b'S'),
        b'0'..=b'9' => 0xF0 + (c - b'0'),
        _ => [0x40, 0x4B, 0x4E, 0x60, 0x61][" .+-/".find(char::from(c)).unwrap()],
    };
    text.bytes().map(code).collect()
}

/// `data` behind an IBM descriptor word.
pub fn described(data: &[u8], flags: u8) -> Vec<u8> {
    [&(data.len() as u16 + 4).to_be_bytes()[..], &[flags, 0], data].concat()
}

impl Tape {
    pub fn record(mut self, data: impl AsRef<[u8]>) -> Self {
        self.0.push(Some(data.as_ref().to_vec()));
        self
    }

    pub fn records(self, blocks: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        blocks.into_iter().fold(self, Self::record)
    }

    pub fn mark(mut self) -> Self {
        self.0.push(None);
        self
    }

    /// An unlabelled tape with one file.
    pub fn of(bytes: &[u8], block_size: usize) -> Self {
        Self::default().records(bytes.chunks(block_size)).mark().mark()
    }

    pub fn label(self, is_ibm: bool, text: &str) -> Self {
        let text = format!("{text:80}");
        self.record(if is_ibm { ebcdic(&text) } else { text.into_bytes() })
    }

    pub fn volume(is_ibm: bool, serial: &str) -> Self {
        Self::default().label(is_ibm, &format!("VOL1{serial:37}KEEPER"))
    }

    pub fn file(self, labels: Labels<'_>, blocks: &[impl AsRef<[u8]>]) -> Self {
        let Labels { is_ibm, name, second, section, sequence, trailer, count, more } = labels;
        let first = |count| {
            format!("1{name:17}SET001{section:04}{sequence:04}000100 85158 000000{count:06}")
        };
        let tape =
            self.label(is_ibm, &format!("HDR{}", first(0))).label(is_ibm, &format!("HDR2{second}"));
        let tape = more
            .iter()
            .fold(tape, |tape, text| tape.label(is_ibm, text))
            .mark()
            .records(blocks)
            .mark();
        let tape =
            tape.label(is_ibm, &format!("{trailer}{}", first(count.unwrap_or(blocks.len()))));
        tape.label(is_ibm, &format!("{trailer}2{second}")).mark()
    }

    /// A labelled tape with one file.
    pub fn single(labels: Labels<'_>, blocks: &[impl AsRef<[u8]>]) -> Self {
        Self::volume(labels.is_ibm, &format!("SET{:03}", labels.section))
            .file(labels, blocks)
            .mark()
    }

    pub fn simh(&self) -> Vec<u8> {
        self.simh_dialect(true, u32::to_le_bytes)
    }

    pub fn simh_dialect(&self, padded: bool, word: fn(u32) -> [u8; 4]) -> Vec<u8> {
        let frame = |item: &Option<Vec<u8>>| match item {
            None => vec![0; 4],
            Some(data) => {
                let (length, pad) =
                    (word(data.len() as u32), vec![0; usize::from(padded) * (data.len() % 2)]);
                [&length[..], data, &pad, &length].concat()
            }
        };
        self.0.iter().flat_map(frame).collect()
    }

    pub fn tpc(&self) -> Vec<u8> {
        let frame = |data: &[u8]| {
            [&(data.len() as u16).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
        };
        self.0.iter().flat_map(|item| frame(item.as_deref().unwrap_or_default())).collect()
    }

    pub fn aws(&self) -> Vec<u8> {
        self.het(65_535, 0, <[u8]>::to_vec)
    }

    pub fn het(&self, chunk_size: usize, method: u8, compress: fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
        let (mut image, mut previous) = (Vec::new(), 0_u16);
        let mut chunk = |data: &[u8], flags: u8| {
            let length = data.len() as u16;
            image.extend(
                [&length.to_le_bytes()[..], &previous.to_le_bytes(), &[flags, 0], data].concat(),
            );
            previous = length;
        };
        for item in &self.0 {
            let Some(data) = item.as_deref().map(compress) else {
                chunk(&[], 0x40);
                continue;
            };
            for (index, part) in data.chunks(chunk_size).enumerate() {
                let is_last = (index + 1) * chunk_size >= data.len();
                chunk(
                    part,
                    method | if index == 0 { 0x80 } else { 0 } | if is_last { 0x20 } else { 0 },
                );
            }
        }
        image
    }
}
