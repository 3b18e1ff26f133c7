<?xml version="1.0" encoding="ISO-8859-1"?>

<xport>
  <meta>
    <start>1700000400</start>
    <end>1700002500</end>
    <step>300</step>
    <rows>8</rows>
    <columns>2</columns>
    <legend>
      <entry>in</entry>
      <entry>out</entry>
    </legend>
  </meta>
  <data>
    <row><v>1.0000000000e+03</v><v>1.0000000000e+01</v></row>
    <row><v>2.0000000000e+03</v><v>2.0000000000e+01</v></row>
    <row><v>3.0000000000e+03</v><v>3.0000000000e+01</v></row>
    <row><v>4.0000000000e+03</v><v>4.0000000000e+01</v></row>
    <row><v>NaN</v><v>NaN</v></row>
    <row><v>NaN</v><v>NaN</v></row>
    <row><v>7.0000000000e+03</v><v>7.0000000000e+01</v></row>
    <row><v>8.0000000000e+03</v><v>8.0000000000e+01</v></row>
  </data>
</xport>
