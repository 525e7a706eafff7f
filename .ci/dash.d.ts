// What Dash and assets/bridge.js put on the page's window.
interface Window {
  dash_clientside: { set_props(id: string | object, props: object): void; [name: string]: any };
  wdnvvSetup: any;
}
