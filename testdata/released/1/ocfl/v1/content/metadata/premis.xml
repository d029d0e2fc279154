<?xml version="1.0" encoding="UTF-8"?>
<premis xmlns="http://www.loc.gov/premis/v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" version="3.0">
  <object xsi:type="file">
    <objectIdentifier>
      <objectIdentifierType>local</objectIdentifierType>
      <objectIdentifierValue>v1/content/files/TIDES.DAT</objectIdentifierValue>
    </objectIdentifier>
    <objectCharacteristics>
      <fixity>
        <messageDigestAlgorithm>SHA-256</messageDigestAlgorithm>
        <messageDigest>71a0dbf3baca86ade94e259dcda022f42d4f9082d5beccc17d69fd830b7ae702</messageDigest>
      </fixity>
      <size>1239</size>
      <format>
        <formatDesignation>
          <formatName>unknown</formatName>
        </formatDesignation>
      </format>
    </objectCharacteristics>
    <originalName>TIDES.DAT</originalName>
    <relationship>
      <relationshipType>structural</relationshipType>
      <relationshipSubType>is included in</relationshipSubType>
      <relatedObjectIdentifier>
        <relatedObjectIdentifierType>local</relatedObjectIdentifierType>
        <relatedObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</relatedObjectIdentifierValue>
      </relatedObjectIdentifier>
    </relationship>
  </object>
  <object xsi:type="file">
    <objectIdentifier>
      <objectIdentifierType>local</objectIdentifierType>
      <objectIdentifierValue>v1/content/image/tides.tap</objectIdentifierValue>
    </objectIdentifier>
    <objectCharacteristics>
      <fixity>
        <messageDigestAlgorithm>SHA-256</messageDigestAlgorithm>
        <messageDigest>cb238533adf9a3de043436b2299af1d8c50bef4d5227b0e1b0e16a2b18885b69</messageDigest>
      </fixity>
      <size>2016</size>
      <format>
        <formatDesignation>
          <formatName>simh</formatName>
        </formatDesignation>
      </format>
    </objectCharacteristics>
    <originalName>tides.tap</originalName>
    <relationship>
      <relationshipType>structural</relationshipType>
      <relationshipSubType>is included in</relationshipSubType>
      <relatedObjectIdentifier>
        <relatedObjectIdentifierType>local</relatedObjectIdentifierType>
        <relatedObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</relatedObjectIdentifierValue>
      </relatedObjectIdentifier>
    </relationship>
  </object>
  <object xsi:type="representation">
    <objectIdentifier>
      <objectIdentifierType>local</objectIdentifierType>
      <objectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</objectIdentifierValue>
    </objectIdentifier>
    <originalName>TIDE87</originalName>
  </object>
  <event>
    <eventIdentifier>
      <eventIdentifierType>UUID</eventIdentifierType>
      <eventIdentifierValue>895fb353-e0ef-4563-84a5-3833d8c1b6af</eventIdentifierValue>
    </eventIdentifier>
    <eventType>unpacking</eventType>
    <eventDateTime>2026-12-20T06:07:59Z</eventDateTime>
    <eventDetailInformation>
      <eventDetail>Read 1 files from the ansi view; the medium is intact</eventDetail>
    </eventDetailInformation>
    <eventOutcomeInformation>
      <eventOutcome>success</eventOutcome>
    </eventOutcomeInformation>
    <linkingAgentIdentifier>
      <linkingAgentIdentifierType>local</linkingAgentIdentifierType>
      <linkingAgentIdentifierValue>Unspool 0.1.0</linkingAgentIdentifierValue>
      <linkingAgentRole>executing program</linkingAgentRole>
    </linkingAgentIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>v1/content/image/tides.tap</linkingObjectIdentifierValue>
      <linkingObjectRole>source</linkingObjectRole>
    </linkingObjectIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</linkingObjectIdentifierValue>
      <linkingObjectRole>outcome</linkingObjectRole>
    </linkingObjectIdentifier>
  </event>
  <event>
    <eventIdentifier>
      <eventIdentifierType>UUID</eventIdentifierType>
      <eventIdentifierValue>ee22a338-978a-4ad9-801f-d41be882caec</eventIdentifierValue>
    </eventIdentifier>
    <eventType>message digest calculation</eventType>
    <eventDateTime>2026-12-20T06:07:59Z</eventDateTime>
    <eventDetailInformation>
      <eventDetail>SHA-256, taken of each file while it was written</eventDetail>
    </eventDetailInformation>
    <eventOutcomeInformation>
      <eventOutcome>success</eventOutcome>
    </eventOutcomeInformation>
    <linkingAgentIdentifier>
      <linkingAgentIdentifierType>local</linkingAgentIdentifierType>
      <linkingAgentIdentifierValue>Unspool 0.1.0</linkingAgentIdentifierValue>
      <linkingAgentRole>executing program</linkingAgentRole>
    </linkingAgentIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>v1/content/image/tides.tap</linkingObjectIdentifierValue>
      <linkingObjectRole>source</linkingObjectRole>
    </linkingObjectIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</linkingObjectIdentifierValue>
      <linkingObjectRole>source</linkingObjectRole>
    </linkingObjectIdentifier>
  </event>
  <event>
    <eventIdentifier>
      <eventIdentifierType>UUID</eventIdentifierType>
      <eventIdentifierValue>2ee65c84-62ea-4c66-b1b9-8bc5930c9b06</eventIdentifierValue>
    </eventIdentifier>
    <eventType>fixity check</eventType>
    <eventDateTime>2026-12-20T06:07:59Z</eventDateTime>
    <eventDetailInformation>
      <eventDetail>Each file was synced, read back, and compared with its CRC-64/NVME from when it was written</eventDetail>
    </eventDetailInformation>
    <eventOutcomeInformation>
      <eventOutcome>success</eventOutcome>
    </eventOutcomeInformation>
    <linkingAgentIdentifier>
      <linkingAgentIdentifierType>local</linkingAgentIdentifierType>
      <linkingAgentIdentifierValue>Unspool 0.1.0</linkingAgentIdentifierValue>
      <linkingAgentRole>executing program</linkingAgentRole>
    </linkingAgentIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</linkingObjectIdentifierValue>
      <linkingObjectRole>source</linkingObjectRole>
    </linkingObjectIdentifier>
  </event>
  <event>
    <eventIdentifier>
      <eventIdentifierType>UUID</eventIdentifierType>
      <eventIdentifierValue>9a2d3e4d-63a7-4727-a56e-01f9c36da495</eventIdentifierValue>
    </eventIdentifier>
    <eventType>information package creation</eventType>
    <eventDateTime>2026-12-20T06:07:59Z</eventDateTime>
    <eventDetailInformation>
      <eventDetail>An OCFL 1.1 object</eventDetail>
    </eventDetailInformation>
    <eventOutcomeInformation>
      <eventOutcome>success</eventOutcome>
    </eventOutcomeInformation>
    <linkingAgentIdentifier>
      <linkingAgentIdentifierType>local</linkingAgentIdentifierType>
      <linkingAgentIdentifierValue>Unspool 0.1.0</linkingAgentIdentifierValue>
      <linkingAgentRole>executing program</linkingAgentRole>
    </linkingAgentIdentifier>
    <linkingObjectIdentifier>
      <linkingObjectIdentifierType>local</linkingObjectIdentifierType>
      <linkingObjectIdentifierValue>urn:uuid:d3f2d644-15a5-4b59-92fe-572f900d7fc1</linkingObjectIdentifierValue>
      <linkingObjectRole>outcome</linkingObjectRole>
    </linkingObjectIdentifier>
  </event>
  <agent>
    <agentIdentifier>
      <agentIdentifierType>local</agentIdentifierType>
      <agentIdentifierValue>Unspool 0.1.0</agentIdentifierValue>
    </agentIdentifier>
    <agentName>Unspool</agentName>
    <agentType>software</agentType>
    <agentVersion>0.1.0</agentVersion>
  </agent>
</premis>
