// What a dashboard's JSON may hold, by the types that Grafana publishes as @grafana/schema.
import * as grafana from "@grafana/schema";
import * as geomap from "@grafana/schema/dist/types/raw/composable/geomap/panelcfg/x/GeomapPanelCfg_types.gen";
import * as stat from "@grafana/schema/dist/types/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import * as timeline from "@grafana/schema/dist/types/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import * as table from "@grafana/schema/dist/types/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import * as timeseries from "@grafana/schema/dist/types/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

// JSON holds an enumeration's values, not its members.
export type Json<T> = unknown extends T ? T
  : T extends string ? `${T}`
  : T extends (infer Item)[] ? Json<Item>[]
  : T extends object ? { [Key in keyof T]: Json<T[Key]> }
  : T;

type Panel<Type, Options, Custom> = Omit<grafana.Panel, "type" | "options" | "fieldConfig"> & {
  type: Type;
  options?: Options;
  fieldConfig?: Omit<grafana.FieldConfigSource, "defaults"> & {
    defaults: Omit<grafana.FieldConfig, "custom"> & { custom?: Custom };
  };
};

// The package leaves the fields of each data source open. These are Prometheus's.
type Marks = grafana.AnnotationQuery & { expr: string; step: string; titleFormat: string; useValueForTime: boolean };

export type Dashboard = Omit<grafana.Dashboard, "panels" | "annotations"> & {
  annotations: { list?: Marks[] };
  panels: (
    | grafana.RowPanel
    | Panel<"geomap", geomap.Options, never>
    | Panel<"stat", stat.Options, never>
    | Panel<"state-timeline", timeline.Options, timeline.FieldConfig & { spanNulls: boolean }>
    | Panel<"table", table.Options, table.FieldConfig>
    | Panel<"timeseries", timeseries.Options, timeseries.FieldConfig>
  )[];
};
