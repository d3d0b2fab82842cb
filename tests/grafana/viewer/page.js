// A dashboard that is open at a URL: its time range, its variables, and its data source.
const backend = require("./backend");
const { data, scenes, rxjs, PrometheusDatasource } = require("./libraries");

const VARIABLES = {
  datasource: ({ name }) => new scenes.CustomVariable({ name, value: "ours" }),
  query: ({ name, multi, includeAll, allValue, current }) =>
    new scenes.CustomVariable({ name, isMulti: multi, includeAll, allValue, ...current }),
  textbox: ({ name, query }) => new scenes.TextBoxVariable({ name, value: query }),
  adhoc: ({ name, filters }) => new scenes.AdHocFiltersVariable({ name, filters }),
};

class Page {
  constructor({ board, search, server, step }) {
    const variables = board.templating.list.map((one) => VARIABLES[one.type](one));
    const time = new scenes.SceneTimeRange({ ...board.time, timeZone: "utc" });
    const params = new URLSearchParams(search);
    for (const { urlSync } of [time, ...variables]) {
      const values = urlSync
        .getKeys()
        .filter((key) => params.has(key))
        .map((key) => [key, params.getAll(key)]);
      urlSync.updateFromUrl(
        Object.fromEntries(values.map(([key, all]) => [key, all.length > 1 ? all : all[0]])),
      );
    }
    const scene = new scenes.EmbeddedScene({
      $timeRange: time,
      $variables: new scenes.SceneVariableSet({ variables }),
    });

    this.board = board;
    this.range = time.state.value;
    this.filters = variables.flatMap((one) => one.state.filters ?? []);
    this.interpolate = (text, scoped, format) => scenes.sceneGraph.interpolate(scene, text, scoped, format);
    this.source = new PrometheusDatasource(
      { jsonData: {} },
      { replace: this.interpolate },
      { queryLabelValues: (...asked) => backend.labelValues(server, ...asked) },
    );
    this.source.backend = ({ targets, range, scopedVars, filters }) => {
      const filled = targets.map((one) => this.source.applyTemplateVariables(one, scopedVars, filters));
      const frames = Promise.all(filled.map((one) => backend.frames(server, range, step, one)));
      return rxjs.from(frames.then((all) => ({ data: all.flat() })));
    };
  }

  async query(targets) {
    const request = {
      targets,
      range: this.range,
      filters: this.filters,
      timezone: "utc",
      app: data.CoreApp.Dashboard,
    };
    return (await rxjs.lastValueFrom(this.source.query(request))).data;
  }

  async choices(name) {
    const { query } = this.board.templating.list.find((one) => one.name === name);
    return (await this.source.metricFindQuery(query, { range: this.range })).map((one) => one.text);
  }

  async annotations() {
    const support = this.source.annotations;
    const events = [];
    for (const annotation of this.board.annotations.list.map(support.prepareAnnotation)) {
      const found = support.processEvents(annotation, await this.query([annotation.target]));
      events.push(...((await rxjs.lastValueFrom(found)) ?? []));
    }
    return events.map(({ time, timeEnd, title, text, tags }) => ({
      start: time,
      end: timeEnd,
      title,
      text,
      tags,
    }));
  }
}

module.exports = { Page };
