<?xml version="1.0" encoding="UTF-8"?>
<!--
  A Fast DDS profile for a network that loses packets. Name this file in
  FASTRTPS_DEFAULT_PROFILES_FILE for our nodes, on every aircraft and at the ground station. Leave it
  off a camera's or a lidar's driver, whose large messages it would cut up as well.

  By default a frame travels as one UDP datagram, which IP cuts into a dozen packets. It is lost with
  any of them, and asked for again only seconds later. With this profile DDS itself cuts a frame
  into packets, and soon resends just those that are missing. It names no transport, so discovery
  reaches exactly as far as it did.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="radio" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.max_message_size</name>
            <value>1400</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <data_writer profile_name="radio_writer" is_default_profile="true">
    <times>
      <heartbeatPeriod>
        <sec>0</sec>
        <nanosec>20000000</nanosec>
      </heartbeatPeriod>
    </times>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>
