<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS over a radio link: name this file in FASTDDS_DEFAULT_PROFILES_FILE at both ends.
     Datagrams fit one packet, so a lost packet costs only itself, and what was lost is soon sent again. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>small_datagrams</transport_id>
      <type>UDPv4</type>
      <maxMessageSize>1400</maxMessageSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="lossy_link" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>small_datagrams</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <data_writer profile_name="quick_repair" is_default_profile="true">
    <times>
      <heartbeat_period>
        <sec>0</sec>
        <nanosec>200000000</nanosec>
      </heartbeat_period>
    </times>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>
