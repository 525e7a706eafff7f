// What Dash puts on the page's window.
interface Window {
  dash_clientside: { set_props(id: string | object, props: object): void; [name: string]: any };
}
