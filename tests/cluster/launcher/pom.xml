<!-- The jars of an OpenSearch node, for the tests. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>z3950d</groupId>
  <artifactId>test-cluster</artifactId>
  <version>1</version>
  <properties>
    <opensearch>2.19.6</opensearch>
  </properties>
  <dependencies>
    <dependency>
      <groupId>org.opensearch</groupId><artifactId>opensearch</artifactId><version>${opensearch}</version>
    </dependency>
    <dependency>
      <groupId>org.opensearch.plugin</groupId><artifactId>transport-netty4-client</artifactId><version>${opensearch}</version>
    </dependency>
    <dependency>
      <groupId>org.opensearch.plugin</groupId><artifactId>analysis-common</artifactId><version>${opensearch}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.logging.log4j</groupId><artifactId>log4j-core</artifactId><version>2.25.4</version>
    </dependency>
  </dependencies>
</project>
