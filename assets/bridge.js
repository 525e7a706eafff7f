// The client-side functions that Dash calls. The work is done by the modules in client/.
{
  let begin;
  const client = new Promise((resolve) => (begin = resolve)).then(() => import("./client/main.js"));
  const trigger = () => window.dash_clientside.callback_context.triggered[0];
  window.dash_clientside = {
    ...window.dash_clientside,
    wdnvv: {
      start(setup) {
        window.wdnvvSetup = setup;
        begin();
        client.then((main) => main.start());
      },
      control(value) {
        const id = window.dash_clientside.callback_context.triggered_id;
        client.then((main) => main.control(id, value));
      },
      clicked() {
        const event = trigger()?.value;
        const change = event?.points ? event.points[0].customdata : (event?.rowId?.match(/^\d+ (?<pipe>.+)/) ?? event?.rowId?.match(/^\d+@(?<node>.+)/))?.groups;
        if (change) client.then((main) => main.clicked(change));
      },
    },
  };
}
