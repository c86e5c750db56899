<?xml version="1.0" encoding="UTF-8"?>
<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" ODMVersion="1.3.2" FileType="Snapshot" FileOID="EX.1"
     CreationDateTime="2025-03-31T09:00:00">
  <ClinicalData StudyOID="EX" MetaDataVersionOID="1">
    <SubjectData SubjectKey="01">
      <SiteRef LocationOID="Zürich"/>
      <StudyEventData StudyEventOID="BASELINE">
        <FormData FormOID="ENROL">
          <ItemGroupData ItemGroupOID="ENROL">
            <ItemData ItemOID="ENROL.ICDAT" Value="2025-01-06"/>
            <ItemData ItemOID="ENROL.RANDDAT" Value="2025-01-14"/>
          </ItemGroupData>
        </FormData>
      </StudyEventData>
    </SubjectData>
    <SubjectData SubjectKey="02">
      <SiteRef LocationOID="Genève"/>
      <StudyEventData StudyEventOID="BASELINE">
        <FormData FormOID="ENROL">
          <ItemGroupData ItemGroupOID="ENROL">
            <ItemData ItemOID="ENROL.ICDAT" Value="2025-01-20"/>
            <ItemData ItemOID="ENROL.RANDDAT" Value="2025-02-03"/>
          </ItemGroupData>
        </FormData>
      </StudyEventData>
    </SubjectData>
    <SubjectData SubjectKey="03">
      <SiteRef LocationOID="Zürich"/>
      <StudyEventData StudyEventOID="BASELINE">
        <FormData FormOID="ENROL">
          <ItemGroupData ItemGroupOID="ENROL">
            <ItemData ItemOID="ENROL.ICDAT" Value="2025-03-04"/>
          </ItemGroupData>
        </FormData>
      </StudyEventData>
    </SubjectData>
  </ClinicalData>
</ODM>
